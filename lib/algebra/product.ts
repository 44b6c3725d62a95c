/** The product of two tensors. */
import { TctvError } from '../core/errors.js';
import { checkTensor, formatShape, sameShape } from '../core/tensor.js';
import type { NumericArray, Tensor } from '../core/tensor.js';
import { inDomain } from './domain.js';
import { checkContext, type AlgebraOptions } from './options.js';

/** The t-product, 𝔏⁻¹(𝔏(a) Δ 𝔏(b)) (equation 5): m × k × … times k × n × … is m × n × …. */
export async function tprod(
  a: Tensor<NumericArray>,
  b: Tensor<NumericArray>,
  options: AlgebraOptions = {},
): Promise<Tensor> {
  checkTensor(a, 'a');
  checkTensor(b, 'b');
  const fitting = [a.shape[1], b.shape[1], ...a.shape.slice(2)];
  if (!sameShape(b.shape, fitting)) {
    throw new TctvError(
      'SHAPE_MISMATCH',
      `A tensor of ${formatShape(a.shape)} cannot be multiplied by one of ${formatShape(b.shape)}. The second needs a row for each column of the first, and the same trailing axes, as in ${formatShape(fitting)}.`,
    );
  }
  return inDomain(await checkContext('tprod', options, a.shape), async (domain) => {
    const product = await domain.multiply(await domain.enter(a, 'a'), await domain.enter(b, 'b'));
    return domain.leave(product);
  });
}
