/** The weight that a method earns on the held-out entries, for each type of gap. */
import { GAP, GAP_TYPES } from '../gaps/counts.js';
import type { Candidate, Filling } from '../methods/method.js';
import type { HeldOut } from './holdout.js';

/** A prior weight counts as so many held-out entries. */
const PRIOR_ENTRIES = 20;

/** The share of the squared error that a method must remove: at least, and for each unit of its cost. */
const PRICE = { least: 0.005, normal: 0.00025, best: 0 };

/** Least squares, with some pull toward the prior. */
function weightOf(
  { x, before, settings }: Filling,
  { prior, bounds: [least, most] = [0, 1], cost }: Candidate<unknown>,
  entries: readonly HeldOut[],
): number {
  let [product, square, misses] = [0, 0, 0];
  for (const { place, value } of entries) {
    product += (x[place] - before[place]) * (value - before[place]);
    misses += (value - before[place]) ** 2;
    square += (x[place] - before[place]) ** 2;
  }
  const trust = entries.length / (entries.length + PRIOR_ENTRIES);
  if (least === most && trust <= 0.5) return prior;
  const clamp = (weight: number): number => Math.min(most, Math.max(least, weight));
  const weight = clamp(prior + trust * (clamp(product / square || 0) - prior));
  const gain = weight * (2 * product - weight * square);
  const price = Math.max(PRICE.least, cost * PRICE[settings.effort ?? 'normal']);
  return trust > 0.5 && !(gain > price * misses) ? 0 : weight;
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
