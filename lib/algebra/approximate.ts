/** Tensors of lower rank, made by cutting or shrinking singular values. */
import { expected } from '../core/errors.js';
import { checkTensor, type NumericArray, type Tensor } from '../core/tensor.js';
import { inDomain } from './domain.js';
import { checkContext, checkCount, type AlgebraOptions, type Context } from './options.js';

export function rebuild(
  a: Tensor<NumericArray>,
  { rank = Infinity, tau = 0 }: { rank?: number; tau?: number },
  context: Context,
): Promise<Tensor> {
  const [rows, columns] = a.shape;
  return inDomain(context, async (domain) => {
    const stack = await domain.enter(a);
    await domain.session.run([
      {
        kernel: 'rebuild',
        ...domain.faces(stack),
        rank: Math.min(rank, rows, columns),
        threshold: tau / stack.unit / Math.sqrt(domain.scaleFactor(a.shape)),
      },
    ]);
    return domain.leave(stack);
  });
}

/** The nearest tensor of at most this t-SVD rank, in the Frobenius norm (Theorem 3). */
export async function truncate(
  a: Tensor<NumericArray>,
  rank: number,
  options: AlgebraOptions = {},
): Promise<Tensor> {
  checkTensor(a, 'the tensor');
  checkCount(rank, 'rank', 0);
  return rebuild(a, { rank }, await checkContext('truncate', options, a.shape));
}

/** Singular value thresholding (Theorem 2): the x that minimises τ · tnn(x) + ½ ‖x − a‖². */
export async function tsvt(
  a: Tensor<NumericArray>,
  tau: number,
  options: AlgebraOptions = {},
): Promise<Tensor> {
  checkTensor(a, 'the tensor');
  if (!Number.isFinite(tau) || tau < 0) {
    throw expected('a finite number of at least 0', 'tau', tau, 'INVALID_ARGUMENT');
  }
  return rebuild(a, { tau }, await checkContext('tsvt', options, a.shape));
}
