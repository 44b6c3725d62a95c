/** The text of `tctv info --analyse`. */
import type { Analysis, Decay } from '../evaluation/index.js';
import { formatNumber } from '../report/page/payload.js';
import { tabulate } from './print.js';

/** The singular values shown, counted from 1. The first is always 1. */
const SHOWN = [2, 5, 10, 50];

export function describeAnalysis({ data, gradients, sampling }: Analysis): string[] {
  const shown = SHOWN.filter((place) => place <= data.singularValues.length);
  const decayCells = ({ rank, effectiveRank, singularValues }: Decay): string[] => [
    String(rank),
    String(effectiveRank),
    ...shown.map((place) => formatNumber(singularValues[place - 1], 2)),
  ];
  const { theorem4, theorem5 } = sampling;
  const bounds: [string, number][] = [
    ['enough for t-CTV (Theorem 4)', theorem4],
    ['too few for low rank alone (Theorem 5)', theorem5.lowRank],
    ['too few for smoothness alone', theorem5.smooth],
    ['too few for their sum', theorem5.sum],
    ['too few for t-CTV', theorem5.tctv],
  ];
  return [
    '',
    ...tabulate([
      ['', 'rank', 'for 99%', ...shown.map((place) => `σ${place}/σ1`), 'μ rows, columns, joint'],
      ['data', ...decayCells(data), ''],
      ...gradients.map((gradient) => {
        const { rows, columns, joint } = gradient.incoherence;
        const incoherence = [rows, columns, joint].map((value) => formatNumber(value)).join(', ');
        return [`gradient ${gradient.axis}`, ...decayCells(gradient), incoherence];
      }),
    ]),
    'The faster the singular values σ fall and the lower the incoherence μ, the better the data suits.',
    '',
    'Shares of the entries, each times an unknown constant. They compare data, and promise nothing:',
    ...tabulate(bounds.map(([name, share]) => [`  ${name}`, formatNumber(share)])),
  ];
}
