/**
 * The blind check (Batson and Royer, "Noise2Self", 2019). No prediction of an entry from
 * others can err by less than the entry's own damage. A lattice or fringes look like noise or outliers
 * in a small block, but their neighbours predict them, so this bounds what may be removed.
 */
import { Pacer } from '../../../../core/async/pacing.js';
import { rootMeanSquare } from '../../../../core/statistics.js';
import type { FloatArray } from '../../../../core/tensor.js';
import { BLIND } from '../../tuning.js';
import { R3, type Imputed } from './blocks.js';

/** The distances in a stack to one half of a square ring round an entry. */
function ringOf(columns: number, hole: number): number[] {
  const reach = hole + BLIND.width;
  const offsets: number[] = [];
  for (let down = 0; down <= reach; down++) {
    for (let across = down > 0 ? -reach : 1; across <= reach; across++)
      if (Math.max(down, Math.abs(across)) > hole) offsets.push(down * columns + across);
  }
  return offsets;
}

/** The means of opposite neighbours, and last the entry itself, less the first of those means. */
function readProbe(x: FloatArray, at: number, ring: readonly number[], row: Float64Array): void {
  const first = (x[at - ring[0]] + x[at + ring[0]]) / 2;
  for (let k = 1; k < ring.length; k++)
    row[k - 1] = (x[at - ring[k]] + x[at + ring[k]]) / 2 - first;
  row[ring.length - 1] = x[at] - first;
}

function addProducts(moments: Float64Array, row: Float64Array): void {
  for (let i = 0; i < row.length; i++)
    for (let j = i; j < row.length; j++) moments[i * row.length + j] += row[i] * row[j];
}

/** The least-squares weights that predict the last variable, followed by −1. Gaussian elimination overwrites the moments. */
function regress(moments: Float64Array, n: number): Float64Array {
  for (let i = 0; i < n - 1; i++) moments[i * n + i] = (1 + 1e-9) * moments[i * n + i] + 1e-30;
  for (let i = 0; i < n - 1; i++) {
    for (let j = i + 1; j < n - 1; j++) {
      const factor = moments[i * n + j] / moments[i * n + i];
      for (let k = j; k < n; k++) moments[j * n + k] -= factor * moments[i * n + k];
    }
  }
  const weights = new Float64Array(n).fill(-1);
  for (let i = n - 2; i >= 0; i--) {
    weights[i] = 0;
    for (let k = i + 1; k < n; k++)
      weights[i] -= (weights[k] * moments[i * n + k]) / moments[i * n + i];
  }
  return weights;
}

/**
 * The root mean square error on held-out entries, or Infinity if there is no room for them. Neighbours
 * within the `hole` share an entry's noise, and are not used.
 */
export async function blindError(
  { view, x, states }: Pick<Imputed, 'view' | 'x' | 'states'>,
  hole: number,
): Promise<number> {
  const [rows, columns] = view.shape;
  const [ring, reach] = [ringOf(columns, hole), hole + BLIND.width];
  if (Math.min(rows, columns) < BLIND.shortest) return Infinity;
  const places = Array.from({ length: BLIND.probes }, (_, probe) => {
    const [down, across, slice] = R3.map((step) => (0.5 + step * probe) % 1);
    const inside = (share: number, length: number): number =>
      reach + Math.floor(share * (length - 2 * reach));
    return (
      (Math.floor(slice * view.bands * view.frames) * rows + inside(down, rows)) * columns +
      inside(across, columns)
    );
  }).filter(
    (at) => states[at] > 0 && !ring.some((offset) => Number.isNaN(x[at - offset] + x[at + offset])),
  );
  if (places.length < BLIND.probes / 4) return Infinity;

  const half = places.length >> 1;
  const [row, moments] = [new Float64Array(ring.length), new Float64Array(ring.length ** 2)];
  await new Pacer().map(half, (probe) => {
    readProbe(x, places[probe], ring, row);
    addProducts(moments, row);
  });
  const weights = regress(moments, ring.length);
  const misses = places.slice(half).map((at) => {
    readProbe(x, at, ring, row);
    return Math.abs(row.reduce((total, value, k) => total + value * weights[k], 0));
  });
  return rootMeanSquare(misses);
}
