import type { Kernel, Staged } from '../../binding.js';
import { CHUNK } from './pacing.js';
import type { Session } from './session.js';
import { checkAttached } from './source.js';
import { entryCount, type NumericArray, type Tensor } from './tensor.js';

/** Carries a row-major tensor to and from kernels in chunks, since they see only our buffers. */
export class Staging {
  readonly buffers: Staged;
  readonly #session: Session;

  constructor(session: Session, shape: readonly number[]) {
    const capacity = Math.min(CHUNK, entryCount(shape));
    this.#session = session;
    this.buffers = {
      shape,
      capacity,
      staging: session.doubles(capacity),
      range: session.doubles(2),
    };
  }

  /** Stages each chunk of the tensor in turn, runs the kernel, then calls `after`. */
  async stream(
    tensor: Tensor<NumericArray>,
    kernel: Kernel,
    after?: (begin: number, count: number) => void,
  ): Promise<void> {
    const { staging, range, capacity, shape } = this.buffers;
    const run = this.#session.bind([kernel]);
    const total = entryCount(shape);
    for (let begin = 0; begin < total; begin += capacity) {
      const count = Math.min(capacity, total - begin);
      checkAttached(tensor);
      const chunk = tensor.data.subarray(begin, begin + count);
      if (typeof chunk[0] === 'number') staging.set(chunk as ArrayLike<number>);
      else for (let i = 0; i < count; i++) staging[i] = Number(chunk[i]);
      range.set([begin, count]);
      await run();
      after?.(begin, count);
    }
  }
}
