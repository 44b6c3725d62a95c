/** The paper's synthetic tensors, of low rank and piecewise constant. */
import { rebuild } from '../algebra/approximate.js';
import { zeros } from '../algebra/entries.js';
import { checkContext, type AlgebraOptions } from '../algebra/options.js';
import { checkInteger, checkOptionNames } from '../core/checks.js';
import { CHUNK, nextTurn } from '../core/async/pacing.js';
import { checkShape, sliceCount, type Tensor } from '../core/tensor.js';
import { checkSeed, normal, uniform } from './random.js';

/** The options of `synthesize`. */
export interface SynthesisOptions extends AlgebraOptions {
  shape: readonly number[];
  /**
   * The t-SVD rank to truncate to, under `transform`. Too few regions give a lower one.
   * @defaultValue no truncation
   */
  rank?: number;
  /**
   * The constant regions in each slice before truncation. More make it less smooth; fewer make
   * its gradients coherent, so that recovery is not exact.
   * @defaultValue rows + columns
   */
  regions?: number;
  /**
   * The same seed gives the same tensor.
   * @defaultValue 0
   */
  seed?: number;
}

const NAMES = ['shape', 'rank', 'regions', 'seed'];

/** Finding a pixel's region takes a step for each, and must fit between turns of the event loop. */
const MAX_REGIONS = CHUNK;

function nearest(row: number, column: number, centres: Float64Array): number {
  let [best, least] = [0, Infinity];
  for (let at = 0; at < centres.length; at += 2) {
    const distance = (row - centres[at]) ** 2 + (column - centres[at + 1]) ** 2;
    if (distance < least) {
      best = at / 2;
      least = distance;
    }
  }
  return best;
}

/** Every slice is the Voronoi diagram of random points, each cell filled with a normal variate. */
async function mosaic(
  shape: readonly number[],
  regions: number,
  seed: number,
  signal?: AbortSignal,
): Promise<Tensor> {
  const result = zeros(shape);
  const [rows, columns] = shape;
  const slices = sliceCount(shape);
  const [place, level] = [uniform(seed, 11), normal(seed, 12)];
  let steps = 0;
  for (let slice = 0; slice < slices; slice++) {
    const first = slice * regions;
    const levels = new Float64Array(regions).map((_, i) => level(first + i));
    const centres = new Float64Array(2 * regions).map(
      (_, i) => place(2 * first + i) * shape[i % 2] - 0.5,
    );
    for (let pixel = 0; pixel < rows * columns; pixel++) {
      const region = nearest(Math.floor(pixel / columns), pixel % columns, centres);
      result.data[pixel * slices + slice] = levels[region];
      steps += regions;
      if (steps < CHUNK) continue;
      steps = 0;
      await nextTurn(signal);
    }
  }
  return result;
}

/** The paper's test tensor, smooth and of low rank: piecewise-constant slices, truncated. */
export async function synthesize(options: SynthesisOptions): Promise<Tensor> {
  checkOptionNames(options, [...NAMES, 'transform', 'signal'], 'synthesize');
  const { shape, rank } = options;
  checkShape(shape, 'shape');
  const { regions = Math.min(shape[0] + shape[1], MAX_REGIONS) } = options;
  if (rank !== undefined) checkInteger(rank, 'rank', 1, Math.min(shape[0], shape[1]));
  checkInteger(regions, 'regions', 1, MAX_REGIONS);
  const seed = checkSeed(options.seed);
  const context = await checkContext('synthesize', options, shape, NAMES);
  const tensor = await mosaic(shape, regions, seed, context.signal);
  return rank === undefined ? tensor : rebuild(tensor, { rank }, context);
}
