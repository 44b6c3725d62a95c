/** A recovery's report in words, for the page and for the terminal. */
import { formatShape } from '../core/tensor.js';
import { nameBands } from '../recovery/findings.js';
import type { Report } from '../recovery/report.js';
import { formatNumber, type Payload } from './page/payload.js';

export function summarise(report: Report): string {
  const untouched = report.removed?.length === 0;
  const verb = report.task === 'complete' ? 'Completed' : untouched ? 'Examined' : 'Denoised';
  const ending = report.status === 'converged' ? 'converged in' : 'stopped, not converged, after';
  const iterations = `${report.iterations} iteration${report.iterations === 1 ? '' : 's'}`;
  return (
    `${verb} ${formatShape(report.shape)} (${report.kind}) with the ${report.model} model: ` +
    `${report.iterations > 0 ? `${ending} ${iterations}, ` : ''}${formatNumber(report.seconds)} s.`
  );
}

/** What the model found out about the data. */
export function listFindings(report: Report): Payload['facts'] {
  const { estimatedError, outlierShare, noiseLevel, stripes, removed } = report;
  const facts: Payload['facts'] = [];
  if (estimatedError !== undefined) {
    facts.push(['Estimated error', `${formatNumber(estimatedError)} (RMS, on the filled entries)`]);
  }
  if (outlierShare !== undefined) {
    facts.push(['Outliers', `${formatNumber(100 * outlierShare)}% of the observed entries`]);
  }
  if (noiseLevel) facts.push(['Noise', `${formatNumber(noiseLevel)} (standard deviation)`]);
  const fate = removed?.includes('stripes') === false ? 'left' : 'removed';
  if (stripes) facts.push(['Stripes', `found and ${fate}`]);
  if (report.badBands) facts.push(['Left as they came', `bad ${nameBands(report.badBands)}`]);
  if (report.scale === 'log') facts.push(['Scale', 'logarithmic']);
  if (report.wrap) facts.push(['Wrapped axes', report.wrap.join(', ')]);
  return facts;
}

export function listSettings(report: Report): Payload['facts'] {
  const solver: Payload['facts'] = [
    ['Status', report.status],
    ['Residual', `${formatNumber(report.residual)} (tolerance ${formatNumber(report.tolerance)})`],
  ];
  return [
    ...(report.iterations > 0 ? solver : []),
    ['Model', report.model],
    ['Kind', report.kind],
    ['Directions', report.directions.join(', ')],
    ['Transform', report.transform],
    ['Precision', report.precision],
    ['Schedule', report.schedule],
    ['Tiles', String(report.tiles)],
    ['Threads', String(report.threads)],
  ];
}
