/** How the bands vary together: their principal components, and what each has that no other does. */
import { entrywise } from '../../../core/entrywise.js';
import { Pacer } from '../../../core/async/pacing.js';
import type { Session } from '../../../core/session.js';
import type { FloatArray } from '../../../core/tensor.js';
import { UNMIXING_ROUNDS } from '../tuning.js';
import type { View } from '../view.js';

export interface Components {
  /** The variances, falling, and the components as rows. */
  values: Float64Array;
  vectors: Float64Array;
  means: Float64Array;
}

/** Of the bands, each multiplied by its scale. `precision` receives their inverse covariance. */
export async function componentsOf(
  session: Session,
  { shape, axis, bands }: View,
  x: FloatArray,
  factors: ArrayLike<number>,
  precision?: Float64Array,
): Promise<Components> {
  const [scales, values, means] = Array.from({ length: 3 }, () => session.doubles(bands));
  const vectors = session.doubles(bands * bands);
  scales.set(factors);
  await session.run([
    { kernel: 'components', shape, axis, x, scales, means, values, vectors, precision },
  ]);
  return { values, vectors, means };
}

/** The square matrix with the given entries, for the kernel `rotate`. */
export async function matrixOf(
  session: Session,
  n: number,
  entry: (row: number, column: number) => number,
  rows = n,
): Promise<FloatArray> {
  const matrix = session.floats(n * n);
  await new Pacer().map(rows, (row) => {
    for (let column = 0; column < n; column++) matrix[row * n + column] = entry(row, column);
  });
  return matrix;
}

/**
 * Sets `residual` to what least squares from all the other bands leaves of each, as in HySime.
 * Returns the matrix that does so, whose diagonal is 1.
 */
export async function regressBands(
  session: Session,
  view: View,
  x: FloatArray,
  spreads: readonly number[],
  residual: FloatArray,
): Promise<FloatArray> {
  const { shape, axis, bands: n } = view;
  const precision = session.doubles(n * n);
  const scales = spreads.map((spread) => 1 / spread);
  await componentsOf(session, view, x, scales, precision);
  const entry = (i: number, j: number): number =>
    (precision[i * n + j] * scales[j]) / (precision[i * n + i] * scales[i]);
  const matrix = await matrixOf(session, n, entry);
  await session.run([
    entrywise(shape)('copy', residual, x),
    { kernel: 'rotate', shape, x: residual, axis, matrix, transposed: false },
  ]);
  return matrix;
}

/** A residual also holds the noise of the bands that predict it. Gives each one's own share of it. */
export async function ownShares(matrix: FloatArray, variances: number[]): Promise<number[]> {
  const n = variances.length;
  const pacer = new Pacer();
  const shares = variances.map(() => 1);
  for (let round = 0; round < UNMIXING_ROUNDS; round++) {
    const own = variances.map((variance, band) => variance * shares[band]);
    for (let i = 0; i < n; i++) {
      let total = 0;
      for (let j = 0; j < n; j++) total += matrix[i * n + j] ** 2 * own[j];
      shares[i] = total > 0 ? own[i] / total : 1;
      if (pacer.due) await pacer.rest();
    }
  }
  return shares;
}
