import { entryCount, stridesOf } from '../../lib/core/tensor.js';

/** A source of any size that holds nothing: each value is computed from its position. */
export function computedSource(shape, valueAt) {
  return {
    shape,
    async read(window) {
      const strides = stridesOf(window.shape);
      const position = [...window.start];
      const data = new Float64Array(entryCount(window.shape)).map((_, index) => {
        for (let axis = 0; axis < shape.length; axis++) {
          position[axis] =
            window.start[axis] + (Math.floor(index / strides[axis]) % window.shape[axis]);
        }
        return valueAt(position);
      });
      return { data, shape: window.shape };
    },
  };
}

export function someReport(fields) {
  return {
    version: 1,
    task: 'complete',
    status: 'converged',
    iterations: 4,
    seconds: 0.25,
    model: 'adaptive',
    directions: [0, 1],
    transform: 'learned',
    precision: 'single',
    schedule: 'fast',
    threads: 2,
    tiles: 1,
    residual: 0.0008,
    tolerance: 0.001,
    residuals: [0.5, 0.04, 0.006, 0.0008],
    phases: {},
    flops: 0,
    warnings: [],
    ...fields,
  };
}
