/** What the tiles found, merged, and put in plain words. */
import {
  FAULTS,
  type Fault,
  type Findings,
  type Settings,
  type Summary,
} from '../models/problem.js';

/** The power mean of a figure over the tiles that give it, weighted by one of their counts. */
function meanOver(
  summaries: readonly Summary[],
  figure: (summary: Summary) => number | undefined,
  count: 'observed' | 'missing',
  power: number,
): number | undefined {
  const terms = summaries.flatMap((summary) => {
    const [value, weight] = [figure(summary), summary[count]];
    return value === undefined || weight === 0 ? [] : [{ value, weight }];
  });
  if (terms.length === 0) return undefined;
  // Powers are taken relative to the largest, so that no choice of units overflows.
  const scale = terms.reduce((most, { value }) => Math.max(most, value), 0) || 1;
  const total = terms.reduce((sum, { weight }) => sum + weight, 0);
  const sum = terms.reduce((all, { value, weight }) => all + weight * (value / scale) ** power, 0);
  return scale * (sum / total) ** (1 / power);
}

export function mergeFindings(summaries: readonly Summary[], bands: number): Findings {
  const verdicts = summaries.flatMap(({ stripes }) => stripes ?? []);
  const outlierShare = meanOver(summaries, (tile) => tile.outlierShare, 'observed', 1);
  // A tile that holds only some of the bands does not say which.
  const banded = summaries.filter(({ noiseByBand }) => noiseByBand?.length === bands);
  const ofBand = (_: unknown, band: number): number =>
    meanOver(banded, (tile) => tile.noiseByBand?.[band], 'observed', 2) ?? 0;
  const isRemoved = (fault: Fault): boolean =>
    summaries.some((tile) => tile.removed?.includes(fault));
  const findings: Findings = {
    estimatedError: meanOver(summaries, (tile) => tile.estimatedError, 'missing', 2),
    noiseLevel: meanOver(summaries, (tile) => tile.noiseLevel, 'observed', 2),
    noiseRemoved: meanOver(summaries, (tile) => tile.noiseRemoved, 'observed', 2),
    noiseByBand: banded.length > 0 ? Array.from({ length: bands }, ofBand) : undefined,
    outlierShare,
    stripes: verdicts.length > 0 ? verdicts.includes(true) : undefined,
    removed: outlierShare === undefined ? undefined : FAULTS.filter(isRemoved),
  };
  return Object.fromEntries(Object.entries(findings).filter(([, value]) => value !== undefined));
}

export function isFound({ noiseLevel, outlierShare, stripes }: Findings, fault: Fault): boolean {
  return Boolean({ noise: noiseLevel, outliers: outlierShare, stripes }[fault]);
}

function rounded(value = 0): number {
  return Number(value.toPrecision(3));
}

function listOf(parts: readonly string[], word: 'and' | 'or'): string {
  return [parts.slice(0, -1).join(', '), parts.at(-1)].filter(Boolean).join(` ${word} `);
}

/** Runs of bands beyond so many are only counted. */
const MOST_RUNS = 12;

/** Such as "bands 3–5 and 9". */
export function nameBands(bands: readonly number[]): string {
  const numbers = bands.toSorted((a, b) => a - b);
  const firsts = numbers.filter((number, i) => numbers[i - 1] !== number - 1);
  const lasts = numbers.filter((number, i) => numbers[i + 1] !== number + 1);
  const runs = firsts.map((first, i) => (first === lasts[i] ? `${first}` : `${first}–${lasts[i]}`));
  const rest = numbers.filter((number) => number >= firsts[MOST_RUNS]).length;
  const named = rest > 0 ? [...runs.slice(0, MOST_RUNS), `${rest} more`] : runs;
  return `band${numbers.length > 1 ? 's' : ''} ${listOf(named, 'and')}`;
}

/** How much of the noise that was found went, and from which bands. */
function describeFilter({ noiseLevel = 0, noiseRemoved, noiseByBand = [] }: Findings): string[] {
  if (noiseRemoved === undefined) return [];
  const rest = noiseRemoved < noiseLevel / 2 ? ', so most of the noise is still there' : '';
  const alone = [...noiseByBand.keys()].filter((band) => noiseByBand[band] === 0);
  return [
    `The filter changed the entries by ${rounded(noiseRemoved)} (root mean square)${rest}.`,
    alone.length > 0 ? `It left ${nameBands(alone)} alone.` : '',
  ];
}

export function describeFindings(findings: Findings, { model, noise }: Settings): string {
  const { noiseLevel, outlierShare = 0, removed = [] } = findings;
  const names = {
    noise: `noise with a standard deviation of ${rounded(noiseLevel)}${noise === undefined ? '' : ' (as given)'}`,
    outliers: `outliers in ${rounded(100 * outlierShare)}% of the entries`,
    stripes: 'stripes or dead lines',
  };
  const sought = model === 'adaptive' ? FAULTS : (['outliers'] as const);
  const found = sought.filter((fault) => isFound(findings, fault));
  const absent = sought.filter((fault) => !found.includes(fault));
  const [taken, left] = [true, false].map((gone) =>
    listOf(
      found.filter((fault) => removed.includes(fault) === gone).map((fault) => names[fault]),
      'and',
    ),
  );
  return [
    taken ? `Removed ${taken}.` : 'Removed nothing.',
    left && `Found and left ${left}.`,
    absent.length > 0 && `Found no ${listOf(absent, 'or')}.`,
    ...(removed.includes('noise') ? describeFilter(findings) : []),
    absent.includes('noise') &&
      noise === undefined &&
      'If there is noise, give its standard deviation as noise (--noise).',
  ]
    .filter(Boolean)
    .join(' ');
}
