/** The chosen pixel's values along one axis. */
import type uPlot from 'uplot';
import { byId, keyItem } from '../dom.js';
import { FLAG, formatDate, type Axis } from '../payload.js';
import { CHANNELS, describeState, formatEntry } from '../readout.js';
import { channelSteps, describePlace, offsetOf, type Scene } from '../scene.js';
import type { Selection } from '../selection.js';
import { BLUE, GREY, INK, mountPlot, ORANGE, RED, WHOLE_STEPS, xAxis, yAxis } from './plot.js';

const CHANNEL_COLOURS = [RED, '#1a8a3c', BLUE, GREY];

/** The transparency of the error band, as the end of a colour in hexadecimal. */
const FAINT = '40';

/** One series of one channel. NaN leaves an entry out. */
interface Trace {
  meaning?: string;
  shape: 'line' | 'dot' | 'ring' | 'cross' | 'edge' | 'bar';
  colour: string;
  valueAt: (offset: number) => number;
}

/** The first two are the edges of the error band. It hardly shows on a steep line, so bars join them. */
function tracesOf({ before, after, uncertainty, flags, task }: Scene, colour?: string): Trace[] {
  const isOutlier = (at: number): boolean => flags[at] === FLAG.outlier;
  const edge = (sign: number): Trace => ({
    shape: 'edge',
    colour: (colour ?? ORANGE) + FAINT,
    valueAt: (at) => (uncertainty ? after.data[at] + sign * (uncertainty.data[at] || 0) : NaN),
  });
  return [
    { ...edge(1), meaning: '± expected error' },
    edge(-1),
    { ...edge(0), shape: 'bar', colour: colour ?? ORANGE },
    { meaning: 'result', shape: 'line', colour: colour ?? BLUE, valueAt: (at) => after.data[at] },
    {
      meaning: task === 'denoise' ? 'input' : 'observed',
      shape: 'dot',
      colour: colour ?? INK,
      valueAt: (at) => (isOutlier(at) ? NaN : before.data[at]),
    },
    {
      meaning: 'filled',
      shape: 'ring',
      colour: colour ?? ORANGE,
      valueAt: (at) => (Number.isNaN(before.data[at]) ? after.data[at] : NaN),
    },
    {
      meaning: 'outlier',
      shape: 'cross',
      colour: colour ?? RED,
      valueAt: (at) => (isOutlier(at) ? before.data[at] : NaN),
    },
  ];
}

/** Adds a point's mark to a path. `heightIn(0)` is the point's own height, and `heightIn(1)` that in the series before. */
type Mark = (path: Path2D, x: number, heightIn: (earlier: number) => number) => void;

const cross: Mark = (path, x, heightIn) => {
  const [y, arm] = [heightIn(0), 3.5 * devicePixelRatio];
  for (const way of [-arm, arm]) {
    path.moveTo(x - arm, y - way);
    path.lineTo(x + arm, y + way);
  }
};

const bar: Mark = (path, x, heightIn) => {
  path.moveTo(x, heightIn(1));
  path.lineTo(x, heightIn(2));
};

function strokes(mark: Mark): uPlot.Series.PathBuilder {
  return (plot, series) => {
    const stroke = new Path2D();
    Array.from(plot.data[0]).forEach((place, index) => {
      const heightIn = (earlier: number): number =>
        plot.valToPos(plot.data[series - earlier][index] ?? NaN, 'y', true);
      if (!Number.isNaN(heightIn(0))) mark(stroke, plot.valToPos(place, 'x', true), heightIn);
    });
    return { stroke };
  };
}

function seriesOf({ shape, colour }: Trace, size: number): uPlot.Series {
  const bare = { stroke: colour, points: { show: false } };
  if (shape === 'line') return { ...bare, width: 1.5 };
  if (shape === 'edge') return { ...bare, width: 0 };
  if (shape === 'bar') return { ...bare, width: size / 6, paths: strokes(bar) };
  if (shape === 'cross') return { ...bare, width: 1.5, paths: strokes(cross) };
  const fill = shape === 'dot' ? colour : 'white';
  const points = { show: true, size: shape === 'dot' ? size : size + 1, width: size / 4, fill };
  return { stroke: colour, paths: () => null, points };
}

function abscissaOf({ name, coordinate }: Axis): uPlot.Axis {
  if (!coordinate) return xAxis({ label: name, incrs: WHOLE_STEPS });
  if (!coordinate.isDate) return xAxis({ label: coordinate.name });
  const { values: days } = coordinate;
  const isLong = Math.abs(days[days.length - 1] - days[0]) > 4;
  return xAxis({
    space: isLong ? 90 : 130,
    incrs: isLong ? WHOLE_STEPS : [1 / 1440, 1 / 144, 1 / 24, 1 / 8, 1 / 4, 1 / 2, 1, 2, 5],
    values: (_, ticks) => ticks.map(formatDate),
  });
}

/** Makes the plot along one axis, and gives it with the function that redraws it. */
function plotAlong(selection: Selection, along: number): { plot: uPlot; draw: () => void } {
  const { scene } = selection;
  const axis = scene.axes[along];
  const places = axis.coordinate?.values ?? axis.indices;
  // Wavelengths may fall, or overlap where two detectors meet; uPlot wants them rising.
  const order = [...places.keys()].sort((a, b) => places[a] - places[b]);
  const offsetAt = (held: number): number =>
    offsetOf(scene, selection.choice.position.with(along, held));
  const steps = channelSteps(scene);
  const traces = steps.flatMap((step, channel) =>
    tracesOf(scene, scene.colour ? CHANNEL_COLOURS[channel] : undefined).map((trace) => ({
      ...trace,
      step,
    })),
  );
  const size = places.length > 100 ? 3.5 : 6;
  const perChannel = traces.length / steps.length;
  const plot = mountPlot('profile', {
    height: 200,
    scales: { x: { time: false } },
    axes: [abscissaOf(axis), yAxis()],
    series: [{}, ...traces.map((trace) => seriesOf(trace, size))],
    bands: steps.map((_, channel) => ({
      series: [channel * perChannel + 1, channel * perChannel + 2],
      fill: traces[channel * perChannel].colour,
    })),
    chosen: () => order.indexOf(selection.choice.position[along]),
    onChoose: (index) => selection.move(along, order[index]),
    describe(index) {
      const offset = offsetAt(order[index]);
      const values = steps.map((step) => formatEntry(scene.after, offset + step)).join(', ');
      const state = scene.colour ? '' : `, ${describeState(scene, offset)}`;
      return `${describePlace(axis, order[index])}: ${values}${state}`;
    },
  });

  const draw = (): void => {
    const offsets = order.map(offsetAt);
    const values = traces.map(({ valueAt, step }) => offsets.map((at) => valueAt(at + step)));
    plot.setData([
      order.map((held) => places[held]),
      ...values.map((own) => own.map((value) => (Number.isNaN(value) ? null : value))),
    ]);
    const isDrawn = (meaning?: string): boolean =>
      traces.some((trace, at) => trace.meaning === meaning && values[at].some(Number.isFinite));
    byId('profile-key').replaceChildren(
      ...tracesOf(scene, scene.colour ? INK : undefined).flatMap(({ meaning, shape, colour }) =>
        meaning && isDrawn(meaning) ? keyItem(shape, colour, meaning) : [],
      ),
      ...(scene.colour
        ? steps.map((_, channel) => keyItem('line', CHANNEL_COLOURS[channel], CHANNELS[channel]))
        : []),
    );
  };
  return { plot, draw };
}

export function mountProfile(selection: Selection): void {
  let current: (ReturnType<typeof plotAlong> & { along: number }) | undefined;
  selection.follow(({ along }) => {
    if (current?.along !== along) {
      current?.plot.destroy();
      current = { ...plotAlong(selection, along), along };
    }
    current.draw();
  });
}
