/** Carries a row-major tensor to and from kernels in chunks, since they see only our buffers. */
import type { Chunked, Kernel } from '../../binding.js';
import { copyNumbers } from './floats.js';
import { CHUNK } from './async/pacing.js';
import type { Session } from './session.js';
import { checkAttached } from './source.js';
import { entryCount, type NumericArray, type Tensor } from './tensor.js';

export class ChunkStream {
  readonly buffers: Chunked;
  readonly #session: Session;

  constructor(session: Session, shape: readonly number[]) {
    const capacity = Math.min(CHUNK, entryCount(shape));
    this.#session = session;
    this.buffers = {
      shape,
      capacity,
      chunk: session.doubles(capacity),
      range: session.doubles(2),
    };
  }

  /** Copies each chunk of the tensor in turn, runs the kernel, then calls `after`. */
  async stream(
    tensor: Tensor<NumericArray>,
    kernel: Kernel,
    after?: (begin: number, count: number) => void,
  ): Promise<void> {
    const { chunk, range, capacity, shape } = this.buffers;
    const run = this.#session.bind([kernel]);
    const total = entryCount(shape);
    for (let begin = 0; begin < total; begin += capacity) {
      const count = Math.min(capacity, total - begin);
      checkAttached(tensor);
      copyNumbers(tensor.data.subarray(begin, begin + count), chunk);
      range.set([begin, count]);
      await run();
      after?.(begin, count);
    }
  }
}
