/** The metrics that look at structure. */
import { inDoubles, loadStack } from '../algebra/stacks.js';
import { sliceCount, type NumericArray, type Tensor } from '../core/tensor.js';
import { checkComparison, mean, type Comparison, type MetricOptions } from './comparison.js';

function meanScore(
  kernel: 'ssim' | 'fsim',
  { result, truth, peak, signal }: Comparison,
): Promise<number> {
  return inDoubles(signal, async (session) => {
    const { shape, x } = await loadStack(session, result, peak);
    const { x: y } = await loadStack(session, truth, peak);
    const scores = session.doubles(sliceCount(shape));
    await session.run([{ kernel, shape, x, y, scores }]);
    return mean(scores);
  });
}

/** Structural similarity, averaged over the slices: 1 at best. The window is 11 × 11, with σ = 1.5. */
export async function ssim(
  result: Tensor<NumericArray>,
  truth: Tensor<NumericArray>,
  options: MetricOptions = {},
): Promise<number> {
  return meanScore('ssim', await checkComparison('ssim', result, truth, options));
}

/** Feature similarity, of phase congruency and gradients, averaged over the slices: 1 at best. */
export async function fsim(
  result: Tensor<NumericArray>,
  truth: Tensor<NumericArray>,
  options: MetricOptions = {},
): Promise<number> {
  return meanScore('fsim', await checkComparison('fsim', result, truth, options));
}
