/** The solver's residuals, with a curve for each of its stages. */
import type uPlot from 'uplot';
import { byId, keyItem } from '../dom.js';
import { formatNumber, type Payload, type Stage } from '../payload.js';
import { BLUE, GREY, mountPlot, WHOLE_STEPS, xAxis, yAxis } from './plot.js';

const WARM_UP = '#8a94a6';

/** Writes each stage's number over its first point. */
function numberStages(plot: uPlot, stages: readonly Stage[]): void {
  const { ctx } = plot;
  ctx.save();
  Object.assign(ctx, { fillStyle: GREY, textAlign: 'left', textBaseline: 'bottom' });
  const starts = stages.map(({ iterations: [first] }) => plot.valToPos(first, 'x', true));
  const room = ctx.measureText('stage 00').width;
  const isRoomy = starts.every((x, stage) => (starts.at(stage + 1) ?? Infinity) - x > room);
  starts.forEach((x, stage) => {
    const text = `${isRoomy ? 'stage ' : ''}${stage + 1}`;
    ctx.fillText(text, x, plot.bbox.top - 5 * devicePixelRatio);
  });
  ctx.restore();
}

export function drawConvergence({ stages, tolerance }: Payload['convergence']): void {
  const points = stages.flatMap(({ iterations, residuals }, stage) =>
    iterations.map((iteration, at) => ({ stage, iteration, residual: residuals[at] })),
  );
  // The axis is logarithmic.
  if (!points.some(({ residual }) => residual > 0)) return;
  byId('convergence-section').hidden = false;
  const isStaged = stages.length > 1;
  const colourOf = (stage: number): string => (stage < stages.length - 1 ? WARM_UP : BLUE);
  const describe = (index: number): string => {
    const { stage, iteration, residual } = points[index];
    const place = isStaged ? `stage ${stage + 1} of ${stages.length}, ` : '';
    return `${place}iteration ${iteration}: ${formatNumber(residual)}`;
  };
  mountPlot('convergence', {
    height: 200,
    padding: [24, 16, 0, 0],
    scales: { x: { time: false }, y: { distr: 3 } },
    axes: [
      xAxis({ label: 'iteration', incrs: WHOLE_STEPS }),
      yAxis({ label: 'relative residual', space: 14 }),
    ],
    series: [
      {},
      ...stages.map((_, stage) => ({
        stroke: colourOf(stage),
        width: 2,
        points: { size: 6, fill: colourOf(stage) },
      })),
      { stroke: GREY, dash: [6, 4], points: { show: false } },
    ],
    data: [
      points.map(({ iteration }) => iteration),
      ...stages.map((_, own) =>
        points.map(({ stage, residual }) => (stage === own && residual > 0 ? residual : null)),
      ),
      points.map(() => (tolerance > 0 ? tolerance : null)),
    ],
    hooks: { draw: isStaged ? [(plot) => numberStages(plot, stages)] : [] },
    summary: describe(points.length - 1),
    describe,
  });
  byId('convergence-key').append(
    isStaged ? keyItem('line', WARM_UP, 'warm-up stages') : '',
    keyItem('line', BLUE, isStaged ? 'last stage' : 'residual'),
    tolerance > 0 ? keyItem('dashes', GREY, `tolerance, ${formatNumber(tolerance)}`) : '',
  );
  byId('stages-note').hidden = !isStaged;
}
