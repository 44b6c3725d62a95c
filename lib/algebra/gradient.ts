/** The difference of a tensor along an axis. */
import { checkTensor, stridesOf, type NumericArray, type Tensor } from '../core/tensor.js';
import { forRuns, zeros } from './entries.js';
import { checkCall, checkCount, type SignalOptions } from './options.js';

/** The gradient tensor (equation 12): each entry's successor along an axis, less the entry. It wraps round. */
export async function gradient(
  a: Tensor<NumericArray>,
  axis: number,
  options: SignalOptions = {},
): Promise<Tensor> {
  checkTensor(a, 'the tensor');
  checkCount(axis, 'axis', 0, a.shape.length - 1);
  const signal = checkCall('gradient', options, []);
  const step = stridesOf(a.shape)[axis];
  const period = step * a.shape[axis];
  const result = zeros(a.shape);
  const scatter = (values: Float64Array, begin: number): void => {
    for (let i = 0, phase = begin % period; i < values.length; i++) {
      result.data[begin + i] -= values[i];
      result.data[begin + i - step + (phase < step ? period : 0)] += values[i];
      if (++phase === period) phase = 0;
    }
  };
  await forRuns(a, scatter, signal);
  return result;
}
