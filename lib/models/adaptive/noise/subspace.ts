/** The way into the bands' principal components, in which the noise has a variance of about 1. */
import type { Kernel } from '../../../../binding.js';
import { entrywise } from '../../../core/entrywise.js';
import type { Session } from '../../../core/session.js';
import { mean } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import { componentsOf, matrixOf } from '../../damage/components.js';
import type { Noise } from '../../problem.js';
import { bandOf, SPECTRUM, type View } from '../../view.js';

export interface Subspace {
  /** The leading components that hold more than noise. */
  rank: number;
  /** For x, and for its variances, in place. */
  forward: Kernel[];
  inverse: Kernel[];
}

/** A slight blur takes most of the noise and little of the scene, so that faint components show. */
const BLUR = 0.5;

/** A component is kept if its variance is this far beyond the noise's. */
const MARGIN = 1.1;

/** `noisy` is the share of the entries that have any noise. */
export async function subspaceOf(
  session: Session,
  view: View,
  { x, variances, work }: { x: FloatArray; variances?: FloatArray; work: FloatArray },
  { bands, correlation }: Noise,
  noisy: number,
): Promise<Subspace> {
  const { shape, axis, bands: n, frames } = view;
  const units = bands.map(({ level }) => level);
  const amount = n < SPECTRUM ? 0 : BLUR;
  await session.run([
    entrywise(shape)('copy', work, x),
    { kernel: 'whiten', shape, x: work, amount, inverse: true },
  ]);
  const { values, vectors, means } = await componentsOf(
    session,
    view,
    work,
    units.map((unit) => 1 / unit),
  );
  // White noise alone has its largest eigenvalue at Marchenko and Pastur's edge.
  const left = (1 + 2 * amount) ** 2 / (1 + 4 * amount) ** 3;
  const edge = noisy * left * (1 + Math.sqrt(((1 + 4 * amount) * n * n) / x.length)) ** 2;
  const strong = values.filter((value) => value > MARGIN * edge).length;
  const rank = n < SPECTRUM ? n : Math.max(1, strong);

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
    rank,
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
