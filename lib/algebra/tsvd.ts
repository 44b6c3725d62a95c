/** The tensor singular value decomposition. */
import { checkTensor, type NumericArray, type Tensor } from '../core/tensor.js';
import { diagonal } from './diagonal.js';
import { inDomain, type Domain } from './domain.js';
import { checkContext, checkFlag, type RankOptions } from './options.js';
import { emptyTubes, rankOf, spectrumOf, toleranceOf } from './spectrum.js';
import { emptyStack, type Stack } from './stacks.js';

/** The options of `tsvd`. */
export interface TsvdOptions extends RankOptions {
  /**
   * Keeps only as many singular tubes as the t-SVD rank, at `tolerance`, and at least one.
   * @defaultValue `false`
   */
  skinny?: boolean;
}

/** The factors of a = u ∗ s ∗ vᵀ. */
export interface Tsvd {
  /** Orthogonal: rows × rows × …, or rows × rank × … if skinny. */
  u: Tensor;
  /** Diagonal in every slice: rows × columns × …, or rank × rank × … if skinny. */
  s: Tensor;
  /** Orthogonal: columns × columns × …, or columns × rank × … if skinny. */
  v: Tensor;
}

/** The leading columns of u and v, less those whose singular value is at most `floor`. */
export async function factorise(
  domain: Domain,
  stack: Stack,
  [leftWidth, rightWidth]: readonly number[],
  floor = -Infinity,
): Promise<{ u: Stack; tubes: Stack; v: Stack }> {
  const [rows, columns, ...trailing] = stack.shape;
  // It is the faces of the paper's transform that are orthogonal, not those of the unitary one.
  const unit = 1 / Math.sqrt(domain.scaleFactor(stack.shape));
  const u = emptyStack(domain.session, [rows, leftWidth, ...trailing], unit);
  const v = emptyStack(domain.session, [columns, rightWidth, ...trailing], unit);
  const tubes = emptyTubes(domain, stack);
  const factors = { values: tubes.x, u: u.x, v: v.x, leftWidth, rightWidth, floor };
  await domain.session.run([{ kernel: 'decompose', ...domain.faces(stack), ...factors }]);
  return { u, tubes, v };
}

/** The t-SVD (Theorem 1): the SVD of every transformed slice, transformed back. */
export async function tsvd(a: Tensor<NumericArray>, options: TsvdOptions = {}): Promise<Tsvd> {
  checkTensor(a, 'the tensor');
  const context = await checkContext('tsvd', options, a.shape, ['skinny', 'tolerance']);
  const skinny = checkFlag(options.skinny, 'skinny');
  const tolerance = toleranceOf(options, a.shape);
  return inDomain(context, async (domain) => {
    const stack = await domain.enter(a);
    let widths = a.shape.slice(0, 2);
    if (skinny) {
      const rank = Math.max(1, rankOf(await spectrumOf(domain, stack), tolerance));
      widths = [rank, rank];
    }
    const { u, tubes, v } = await factorise(domain, stack, widths);
    return {
      u: await domain.leave(u),
      s: await diagonal([...widths, ...a.shape.slice(2)], await domain.leave(tubes), domain.signal),
      v: await domain.leave(v),
    };
  });
}
