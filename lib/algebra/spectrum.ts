/** Singular values, and what follows from them alone: the t-SVD rank and the nuclear norm. */
import { inChunks } from '../core/async/pacing.js';
import { checkTensor, type NumericArray, type Tensor } from '../core/tensor.js';
import { inDomain, type Domain } from './domain.js';
import { checkContext, checkShare } from './options.js';
import type { AlgebraOptions, Context, RankOptions } from './options.js';
import { emptyStack, type Stack } from './stacks.js';

/** The singular values of all faces, summed up by their place in a face. In the stack's unit. */
export interface Spectrum {
  largest: Float64Array;
  /** The squared norms of the tubes S(i, i, :). */
  energies: Float64Array;
  sum: number;
}

/** Room for a stack's singular values: the diagonal tubes of S, one to a row. */
export function emptyTubes(domain: Domain, { shape, unit }: Stack): Stack {
  const [rows, columns, ...trailing] = shape;
  return emptyStack(domain.session, [Math.min(rows, columns), 1, ...trailing], unit);
}

export async function spectrumOf(domain: Domain, stack: Stack): Promise<Spectrum> {
  const { x: values, shape } = emptyTubes(domain, stack);
  await domain.session.run([{ kernel: 'decompose', ...domain.faces(stack), values }]);
  const [count] = shape;
  const spectrum = { largest: new Float64Array(count), energies: new Float64Array(count), sum: 0 };
  const add = (begin: number, end: number): void => {
    for (let at = begin; at < end; at++) {
      const i = at % count;
      spectrum.largest[i] = Math.max(spectrum.largest[i], values[at]);
      spectrum.energies[i] += values[at] ** 2;
      spectrum.sum += values[at];
    }
  };
  await inChunks(values.length, add, domain.signal);
  return spectrum;
}

/** What rounding in the transform and the SVD can leave of a zero singular value. */
export function roundingTolerance([rows, columns]: readonly number[]): number {
  return 4 * Math.max(rows, columns) * Number.EPSILON;
}

export function toleranceOf({ tolerance }: RankOptions, shape: readonly number[]): number {
  return tolerance === undefined ? roundingTolerance(shape) : checkShare(tolerance, 'tolerance');
}

export function rankOf({ largest }: Spectrum, tolerance: number): number {
  return largest.filter((value) => value > tolerance * largest[0]).length;
}

/** The t-SVD rank (equation 7): the greatest rank of a transformed slice. */
export async function trank(a: Tensor<NumericArray>, options: RankOptions = {}): Promise<number> {
  checkTensor(a, 'the tensor');
  const context = await checkContext('trank', options, a.shape, ['tolerance']);
  const tolerance = toleranceOf(options, a.shape);
  return inDomain(context, async (domain) =>
    rankOf(await spectrumOf(domain, await domain.enter(a)), tolerance),
  );
}

export function nuclearNorm(a: Tensor<NumericArray>, context: Context): Promise<number> {
  return inDomain(context, async (domain) => {
    const stack = await domain.enter(a);
    const { sum } = await spectrumOf(domain, stack);
    return (sum / Math.sqrt(domain.scaleFactor(a.shape))) * stack.unit;
  });
}

/** The tensor nuclear norm (equation 8): the singular values of all transformed slices, over ℓ. */
export async function tnn(a: Tensor<NumericArray>, options: AlgebraOptions = {}): Promise<number> {
  checkTensor(a, 'the tensor');
  return nuclearNorm(a, await checkContext('tnn', options, a.shape));
}
