/** The way into the bands' principal components, in which the noise has a variance of about 1. */
import type { Kernel } from '../../../../binding.js';
import type { Session } from '../../../core/session.js';
import { mean } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import { componentsOf, matrixOf } from '../damage/components.js';
import { pack, unpack, type Noise, type Subspace } from '../model.js';
import { SPECTRUM, SUBSPACE_BLUR, SUBSPACE_MARGIN } from '../tuning.js';
import { bandOf, type View } from '../view.js';

/** Of the stack x, which is overwritten. `noisy` is the share of the entries that have any noise. */
export async function measureSubspace(
  session: Session,
  view: View,
  x: FloatArray,
  { bands }: Noise,
  noisy: number,
): Promise<Subspace> {
  const { shape, bands: n } = view;
  const amount = n < SPECTRUM ? 0 : SUBSPACE_BLUR;
  await session.run([{ kernel: 'whiten', shape, x, amount, inverse: true }]);
  const { values, vectors, means } = await componentsOf(
    session,
    view,
    x,
    bands.map(({ level }) => 1 / level),
  );
  // White noise alone has its largest eigenvalue at Marchenko and Pastur's edge.
  const left = (1 + 2 * amount) ** 2 / (1 + 4 * amount) ** 3;
  const edge = noisy * left * (1 + Math.sqrt(((1 + 4 * amount) * n * n) / x.length)) ** 2;
  const strong = values.filter((value) => value > SUBSPACE_MARGIN * edge).length;
  const rank = n < SPECTRUM ? n : Math.max(1, strong);
  return { rank, means: [...means], vectors: pack(vectors.subarray(0, rank * n)) };
}

/** The kernels that take x and its variances there, and x back, in place. */
export async function projections(
  session: Session,
  view: View,
  { x, variances }: { x: FloatArray; variances?: FloatArray },
  { bands, correlation }: Noise,
  { rank, means, vectors: packed }: Subspace,
): Promise<Record<'forward' | 'inverse', Kernel[]>> {
  const { shape, axis, bands: n, frames } = view;
  const units = bands.map(({ level }) => level);
  const vectors = unpack(packed, new Float64Array(rank * n));
  const perSlice = (value: (band: number) => number): Float64Array => {
    const numbers = session.doubles(n * frames);
    for (let slice = 0; slice < numbers.length; slice++)
      numbers[slice] = value(bandOf(view, slice));
    return numbers;
  };
  const rescale = (offset: (band: number) => number, scale: (band: number) => number): Kernel => {
    return { kernel: 'rescale', shape, x, offsets: perSlice(offset), scales: perSlice(scale) };
  };
  const rotate = (stack: FloatArray, matrix: FloatArray, transposed = false): Kernel => {
    return { kernel: 'rotate', shape, axis, x: stack, matrix, rank, transposed };
  };
  // Noise that the colours share is stronger along grey than across it.
  const [along, across] = [1 + (n - 1) * correlation, 1 - correlation];
  const basisTimes = (power: number): Promise<FloatArray> =>
    matrixOf(
      session,
      n,
      (k, band) => {
        const grey = correlation > 0 ? mean(vectors.subarray(k * n, (k + 1) * n)) : 0;
        return (vectors[k * n + band] - grey) * across ** power + grey * along ** power;
      },
      rank,
    );
  const [basis, back] = [await basisTimes(-0.5), await basisTimes(0.5)];
  const squares = await matrixOf(
    session,
    n,
    (k, band) => (vectors[k * n + band] / units[band]) ** 2,
    rank,
  );
  return {
    forward: [
      rescale(
        (band) => means[band],
        (band) => units[band],
      ),
      ...(n > 1 ? [rotate(x, basis)] : []),
      ...(variances ? [rotate(variances, squares)] : []),
    ],
    inverse: [
      ...(n > 1 ? [rotate(x, back, true)] : []),
      rescale(
        (band) => -means[band] / units[band],
        (band) => 1 / units[band],
      ),
    ],
  };
}
