/** Carries a row-major tensor to and from kernels in chunks, since they see only our buffers. */
import type { Chunked, Kernel } from '../../binding.js';
import { copyNumbers, FLOAT_BYTES, type Float } from './floats.js';
import type { Session } from './session.js';
import { checkAttached } from './source.js';
import { entryCount, type FloatArray, type NumericArray, type Tensor } from './tensor.js';

/** Each chunk is a round trip to the pool, and a copy that holds the event loop for under a millisecond. */
const CHUNK_BYTES = 1 << 20;

export class ChunkStream {
  readonly buffers: Chunked;
  readonly #session: Session;

  constructor(
    session: Session,
    shape: readonly number[],
    private readonly float: Float = 'float64',
  ) {
    const capacity = Math.min(CHUNK_BYTES / FLOAT_BYTES[float], entryCount(shape));
    this.#session = session;
    this.buffers = { shape, capacity, chunk: this.allocate(capacity), range: session.doubles(2) };
  }

  /** An array of the chunks' type. */
  allocate(length: number): FloatArray {
    return this.#session[this.float === 'float32' ? 'singles' : 'doubles'](length);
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
