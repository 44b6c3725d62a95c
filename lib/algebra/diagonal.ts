/** F-diagonal tensors, and the identity. */
import { expected } from '../core/errors.js';
import { inChunks } from '../core/async/pacing.js';
import { checkShape, sliceCount, type Tensor } from '../core/tensor.js';
import { inDomain } from './domain.js';
import { zeros } from './entries.js';
import { checkContext, checkCount, type AlgebraOptions, type Context } from './options.js';
import { emptyStack } from './stacks.js';

/** The f-diagonal tensor whose i-th diagonal tube is the i-th of `tubes`, or else their last. */
export async function diagonal(
  shape: readonly number[],
  tubes: Tensor,
  signal?: AbortSignal,
): Promise<Tensor> {
  const result = zeros(shape);
  const slices = sliceCount(shape);
  const place = (begin: number, end: number): void => {
    for (let at = begin; at < end; at++) {
      const [i, slice] = [Math.floor(at / slices), at % slices];
      const tube = Math.min(i, tubes.shape[0] - 1);
      result.data[i * (shape[1] + 1) * slices + slice] = tubes.data[tube * slices + slice];
    }
  };
  await inChunks(Math.min(shape[0], shape[1]) * slices, place, signal);
  return result;
}

/** The tube that is 1 in the first slice and 0 in the others. */
export function impulseTube(trailingShape: readonly number[]): Tensor {
  const tube = zeros([1, 1, ...trailingShape]);
  tube.data[0] = 1;
  return tube;
}

/** The tube that the transform takes to ones. */
async function unitTube(trailingShape: readonly number[], context: Context): Promise<Tensor> {
  if (context.transform === 'dft') return impulseTube(trailingShape);
  return inDomain(context, (domain) => {
    const ones = emptyStack(domain.session, [1, 1, ...trailingShape], 1);
    ones.x.fill(1);
    return domain.leave(ones);
  });
}

/** The identity of the t-product, n × n × `trailingShape`: every transformed slice is Iₙ. */
export async function tidentity(
  n: number,
  trailingShape: readonly number[],
  options: AlgebraOptions = {},
): Promise<Tensor> {
  checkCount(n, 'n', 1);
  const given: unknown = trailingShape;
  if (!Array.isArray(given)) {
    throw expected('a list of lengths', 'trailingShape', given, 'INVALID_ARGUMENT');
  }
  const shape = [n, n, ...trailingShape];
  checkShape(shape, 'the shape of the identity');
  const context = await checkContext('tidentity', options, shape);
  return diagonal(shape, await unitTube(trailingShape, context), context.signal);
}
