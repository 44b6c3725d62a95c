/** The page's plots. */
import uPlot from 'uplot';
import { byId } from './dom.js';
import { formatNumber, indexInData } from './payload.js';
import { offsetOf, type Position, type Scene } from './scene.js';

const HEIGHT = 230;
const BLUE = '#1f6feb';
const RED = '#d92d20';
const GREY = '#566173';

/** Makes a plot that follows the width of its element. */
function mount(id: string, options: Omit<uPlot.Options, 'width' | 'height'>): uPlot {
  const element = byId(id);
  const size = (): { width: number; height: number } => ({
    width: element.clientWidth,
    height: HEIGHT,
  });
  const plot = new uPlot({ ...size(), ...options }, [[], [], []], element);
  new ResizeObserver(() => plot.setSize(size())).observe(element);
  return plot;
}

/** uPlot's own labels stop at three decimals, and leave some ticks of a logarithmic axis null. */
function label(value: number | null, digits: number): string {
  return value === null ? '' : formatNumber(value, digits);
}

const TICKS: uPlot.Axis = { size: 64, values: (_, ticks) => ticks.map((tick) => label(tick, 7)) };
const WHOLE_STEPS = [1, 10, 100, 1e3, 1e4, 1e5].flatMap((power) => [power, 2 * power, 5 * power]);
const READOUT: uPlot.Series = { value: (_, value) => label(value, 4) };

/** Sets up the plot of the values along one axis, and returns the function that redraws it. */
export function mountProfile(scene: Scene): (position: Position, along: number) => void {
  let axisName = '';
  const plot = mount('profile', {
    scales: { x: { time: false } },
    axes: [{ label: () => axisName }, TICKS],
    series: [
      { label: 'at' },
      { ...READOUT, label: 'after', stroke: BLUE, width: 2 },
      {
        ...READOUT,
        label: 'before',
        stroke: RED,
        paths: () => null,
        points: { show: true, size: 4, fill: RED },
      },
    ],
  });

  return (position, along) => {
    const axis = scene.axes[along];
    const held = Array.from({ length: axis.count }, (_, index) => index);
    const abscissa = (index: number): number =>
      axis.wavelengths?.[index] ?? indexInData(axis, index);
    // Wavelengths may fall, or overlap where two detectors meet; uPlot wants them rising.
    held.sort((a, b) => abscissa(a) - abscissa(b));
    const trace = (values: Float64Array): (number | null)[] =>
      held
        .map((index) => values[offsetOf(scene, position.with(along, index))])
        .map((value) => (Number.isNaN(value) ? null : value));
    axisName = axis.wavelengths ? 'wavelength' : axis.name;
    plot.setData([held.map(abscissa), trace(scene.after), trace(scene.before)]);
  };
}

export function drawConvergence({ convergence }: Scene): void {
  const { iterations, residuals, tolerance } = convergence;
  byId('convergence-section').hidden = iterations.length === 0;
  if (iterations.length === 0) return;
  mount('convergence', {
    scales: { x: { time: false }, y: { distr: 3 } },
    axes: [{ label: 'iteration', incrs: WHOLE_STEPS }, TICKS],
    series: [
      { label: 'iteration' },
      { ...READOUT, label: 'residual', stroke: BLUE, width: 2, points: { size: 6, fill: BLUE } },
      { ...READOUT, label: 'tolerance', stroke: GREY, dash: [6, 4], points: { show: false } },
    ],
  }).setData([
    iterations,
    residuals.map((residual) => (residual > 0 ? residual : null)),
    iterations.map(() => (tolerance > 0 ? tolerance : null)),
  ]);
}

export function drawNoise({ noise }: Scene): void {
  if (!noise) return;
  byId('noise-section').hidden = false;
  mount('noise', {
    scales: { x: { time: false }, y: { range: (_, _least, most) => [0, 1.1 * most] } },
    axes: [{ label: noise.axis, ...(noise.axis === 'band' && { incrs: WHOLE_STEPS }) }, TICKS],
    series: [
      { label: noise.axis },
      { ...READOUT, label: 'standard deviation', stroke: BLUE, width: 2 },
    ],
  }).setData([noise.places, noise.levels]);
}
