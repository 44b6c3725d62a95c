/** The transpose of a tensor under a transform. */
import { inChunks } from '../core/async/pacing.js';
import { checkTensor, sliceCount, type NumericArray, type Tensor } from '../core/tensor.js';
import { forRuns, zeros } from './entries.js';
import { checkContext, type AlgebraOptions } from './options.js';

/** The slice whose index is the negative of this one's, on every trailing axis. */
function reversedSlice(slice: number, shape: readonly number[]): number {
  let reversed = 0;
  for (let axis = shape.length - 1, stride = 1; axis >= 2; stride *= shape[axis--]) {
    const index = Math.floor(slice / stride) % shape[axis];
    reversed += ((shape[axis] - index) % shape[axis]) * stride;
  }
  return reversed;
}

/** The tensor whose transformed slices are the conjugate transposes of a's. It only moves entries. */
export async function ttranspose(
  a: Tensor<NumericArray>,
  options: AlgebraOptions = {},
): Promise<Tensor> {
  checkTensor(a, 'the tensor');
  const { transform, signal } = await checkContext('ttranspose', options, a.shape);
  const [rows, columns, ...trailing] = a.shape;
  const slices = sliceCount(a.shape);
  const result = zeros([columns, rows, ...trailing]);

  // To conjugate a DFT is to reverse what it was taken of.
  const targets = new Uint32Array(slices);
  await inChunks(slices, (begin, end) => {
    for (let slice = begin; slice < end; slice++) {
      targets[slice] = transform === 'dft' ? reversedSlice(slice, a.shape) : slice;
    }
  });
  const move = (values: Float64Array, begin: number): void => {
    for (let i = 0; i < values.length; i++) {
      const pixel = Math.floor((begin + i) / slices);
      const row = Math.floor(pixel / columns);
      const mirror = (pixel - row * columns) * rows + row;
      result.data[mirror * slices + targets[begin + i - pixel * slices]] = values[i];
    }
  };
  await forRuns(a, move, signal);
  return result;
}
