import { entryCount, stridesOf, type Tensor } from '../../lib/core/tensor.js';

/** For each index of each axis of `shape`, its offset in a scene that is mirrored to fill it. */
export function mirrorOffsets(scene: readonly number[], shape: readonly number[]): number[][] {
  return stridesOf(scene).map((stride, axis) => {
    const period = 2 * scene[axis];
    const mirror = (at: number): number => Math.min(at % period, period - 1 - (at % period));
    return Array.from({ length: shape[axis] }, (_, at) => stride * mirror(at));
  });
}

/** The scene with about `growth` times the entries, from more rows and columns. */
export function mirrored(scene: Tensor, growth: number): Tensor {
  if (growth === 1) return scene;
  const shape = scene.shape.map((n, axis) => (axis < 2 ? Math.round(n * Math.sqrt(growth)) : n));
  return mirroredTo(scene, shape);
}

/** The scene with other numbers of rows and columns. */
export function mirroredTo(scene: Tensor, shape: readonly number[]): Tensor {
  const [rows, columns] = mirrorOffsets(scene.shape, shape);
  const depth = entryCount(shape.slice(2));
  const data = new Float64Array(entryCount(shape));
  rows.forEach((row, i) => {
    columns.forEach((column, j) => {
      data.set(scene.data.subarray(row + column, row + column + depth), (i * shape[1] + j) * depth);
    });
  });
  return { data, shape };
}
