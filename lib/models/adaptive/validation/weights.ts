/** The weight that a method earns on the held-out entries, for each type of gap. */
import { sum } from '../../../core/statistics.js';
import { GAP, GAP_TYPES } from '../gaps/counts.js';
import type { Candidate, Filling } from '../methods/method.js';
import { PRICE, PRIOR_ENTRIES, PRIOR_SPREAD } from '../tuning.js';
import type { HeldOut } from './holdout.js';

/** Least squares, with some pull toward the prior. */
function weightOf(
  { x, before, settings, pass }: Filling,
  { prior, bounds: [least, most] = [0, 1], cost }: Candidate<unknown>,
  entries: readonly HeldOut[],
): number {
  let [product, square, misses] = [0, 0, 0];
  const clusters = new Map<number, [product: number, square: number]>();
  for (const { place, value, cluster } of entries) {
    const [move, miss] = [x[place] - before[place], value - before[place]];
    const own = clusters.get(cluster) ?? [0, 0];
    clusters.set(cluster, [own[0] + move * miss, own[1] + move * move]);
    product += move * miss;
    square += move * move;
    misses += miss * miss;
  }
  const isJudged = entries.length > PRIOR_ENTRIES;
  if (least === most && !isJudged) return prior;
  const best = product / square || 0;
  // The cluster-robust variance of that estimate (Liang and Zeger, 1986).
  const scores = [...clusters.values()].map((own) => ((own[0] - best * own[1]) / square) ** 2);
  const variance = (sum(scores) * scores.length) / Math.max(1, scores.length - 1) || 0;
  const trust =
    entries.length / (entries.length + PRIOR_ENTRIES) / (1 + variance / PRIOR_SPREAD ** 2);
  const clamp = (weight: number): number => Math.min(most, Math.max(least, weight));
  const weight = clamp(prior + trust * (clamp(best) - prior));
  const gain = weight * (2 * product - weight * square);
  const rate = PRICE[pass === 'trial' || settings.effort === 'best' ? 'small' : 'large'];
  const price = Math.min(PRICE.most, Math.max(PRICE.least, cost * rate));
  return isJudged && !(gain > price * misses) ? 0 : weight;
}

/** x holds the method's estimate. Empty pixels and other gaps stand in for each other where one is absent. */
export function fitWeights(
  tile: Filling,
  candidate: Candidate<unknown>,
  heldOut: readonly HeldOut[],
): number[] {
  if (candidate.fixed) return GAP_TYPES.map(() => candidate.prior);
  const { types } = tile.gaps;
  const ofType = GAP_TYPES.map((wanted) => heldOut.filter(({ type }) => type === wanted));
  const weigh = (entries: readonly HeldOut[]): number => weightOf(tile, candidate, entries);
  const lost = types[GAP.slice].share > 0 ? weigh(ofType[GAP.slice]) : 0;
  if (types[GAP.pixel].share + types[GAP.entry].share === 0) return [lost, 0, 0];
  const [pixels, entries] = [ofType[GAP.pixel], ofType[GAP.entry]];
  if (pixels.length > 0 && entries.length > 0) return [lost, weigh(pixels), weigh(entries)];
  const both = weigh(pixels.length > 0 ? pixels : entries);
  return [lost, both, both];
}
