/**
 * Judges the filters of noise without the truth. With more noise z, y + αz and y − z/α are two
 * independent exposures of one scene: one is filtered, and the other held out (Pang et al., 2021).
 */
import { inChunks } from '../../../core/async/pacing.js';
import { sum } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import { denoisersOf, type Components } from '../steps/denoisers.js';
import { FILTER_ROUNDS, GROUPS_PRICE, RECORRUPTION } from '../tuning.js';
import { bandOf } from '../view.js';
import type { Workspace } from '../workspace.js';

/** Nearly Gaussian, with a variance of 1: the sum of the four bytes of a hash. */
function noiseAt(index: number): number {
  let hash = Math.imul(index ^ (index >>> 16), 0x7feb352d);
  hash = Math.imul(hash ^ (hash >>> 15), 0x846ca68b);
  hash ^= hash >>> 16;
  return (
    ((hash & 255) + ((hash >>> 8) & 255) + ((hash >>> 16) & 255) + (hash >>> 24) - 510) / 147.8
  );
}

/** For each component, the sum of what `visit` gives for its runs of entries. */
async function byComponent(
  { view, x }: Workspace,
  rank: number,
  visit: (begin: number, end: number) => number,
): Promise<Float64Array> {
  const plane = view.shape[0] * view.shape[1];
  const sums = new Float64Array(rank);
  await inChunks(x.length, (begin, end) => {
    for (let slice = Math.floor(begin / plane); slice * plane < end; slice++) {
      const [from, to] = [Math.max(begin, slice * plane), Math.min(end, (slice + 1) * plane)];
      if (bandOf(view, slice) < rank) sums[bandOf(view, slice)] += visit(from, to);
    }
  });
  return sums;
}

/** How many of the leading components, which x holds, gain enough from a round of patch groups. */
export async function fitGrouped(tile: Workspace, components: Components): Promise<number> {
  const { session, x, each } = tile;
  const { rank, variances, result } = components;
  const denoisers = denoisersOf(tile, components);
  const { together } = denoisers;
  const given = session.floats(x.length);
  const added = (i: number): number => noiseAt(i) * (variances ? Math.sqrt(variances[i]) : 1);
  const heldOutError = (estimate: FloatArray): Promise<Float64Array> =>
    byComponent(tile, rank, (begin, end) => {
      let squares = 0;
      for (let i = begin; i < end; i++)
        squares += (estimate[i] - given[i] + added(i) / RECORRUPTION) ** 2;
      return squares;
    });

  await session.run([each('copy', given, x)]);
  await byComponent(tile, rank, (begin, end) => {
    for (let i = begin; i < end; i++) x[i] += RECORRUPTION * added(i);
    return 0;
  });
  const factor = 1 + RECORRUPTION ** 2;
  await session.run([denoisers.wiener(factor)]);
  const before = await heldOutError(result);
  // A Wiener filter's squared error is the noise that it lets through, which needs no exact level.
  const errors = await byComponent(tile, rank, (begin, end) => {
    let passed = 0;
    for (let i = begin; i < end; i++) passed += (result[i] - given[i]) * added(i);
    return (factor * passed) / RECORRUPTION;
  });
  const [[share, strength]] = FILTER_ROUNDS.single;
  await session.run([
    each('copy', x, x, share),
    each('add', x, result, 1 - share),
    denoisers.groups(rank, factor * strength),
  ]);
  const after = await heldOutError(result);

  const price = (GROUPS_PRICE * sum(errors)) / rank;
  let [best, most, profit] = [0, 0, 0];
  for (let count = 1; count <= rank; count++) {
    profit += before[count - 1] - after[count - 1] - price;
    if (profit > most && (count % together === 0 || count === rank)) [best, most] = [count, profit];
  }
  return best;
}
