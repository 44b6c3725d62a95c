/** The noise that was found in each band. */
import { byId } from '../dom.js';
import { formatNumber } from '../payload.js';
import { CHANNELS } from '../readout.js';
import type { Selection } from '../selection.js';
import { BLUE, mountPlot, WHOLE_STEPS, xAxis, yAxis } from './plot.js';

export function mountNoise(selection: Selection): void {
  const { noise, axes, colour } = selection.scene;
  if (!noise) return;
  const { axis, name, bands, places, levels } = noise;
  const { indices } = axes[axis];
  const isColour = colour && axis === 2;
  const describe = (index: number): string =>
    `${isColour ? CHANNELS[bands[index]] : `${axes[axis].name} ${bands[index]}`}: ${formatNumber(levels[index])}`;
  byId('noise-section').hidden = false;
  byId('noise-title').textContent = `Noise by ${axes[axis].name}`;
  const plot = mountPlot('noise', {
    height: 200,
    scales: { x: { time: false }, y: { range: (_, _least, most) => [0, 1.1 * most] } },
    axes: [
      xAxis({ label: name, ...(places.every(Number.isInteger) && { incrs: WHOLE_STEPS }) }),
      yAxis({ label: 'standard deviation' }),
    ],
    series: [{}, { stroke: BLUE, width: 2, points: { fill: BLUE } }],
    data: [places, levels],
    // A colour picture shows all its channels at once.
    chosen: () => (isColour ? undefined : bands.indexOf(indices[selection.choice.position[axis]])),
    summary: isColour ? [...bands.keys()].map(describe).join(', ') : undefined,
    describe,
  });
  selection.follow(() => plot.redraw(false));
}
