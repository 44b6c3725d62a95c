/** The boundary with the addon: buffers, programs and native errors. */
import type { Kernel, NativeSession, Precision, Simd, Statistics } from '../../binding.js';
import { addon } from './addon.js';
import { checkChoice } from './checks.js';
import { TctvError, type ErrorCode } from './errors.js';
import { defaultResources } from './machine.js';
import type { FloatArray } from './tensor.js';

export type { Precision };

/** Runs some kernels in order, off the event loop. It may be run again once it has settled. */
export type Program = (times?: number) => Promise<void>;

export interface SessionOptions {
  precision: Precision;
  threads: number;
  /** It gets a second thread only while fewer than these are at work in the whole process. */
  cores?: number;
  signal?: AbortSignal;
}

const SIMD: readonly Simd[] = ['portable', 'avx2', 'avx512'];

/** The sessions of a signal share one listener, since Node warns of a leak from the eleventh on. */
const OPEN = new WeakMap<AbortSignal, Set<NativeSession>>();

function closeAll(this: AbortSignal): void {
  for (const native of OPEN.get(this) ?? []) native.close();
}

/** One call's native memory and threads. Its arrays are detached when it closes, as on an abort. */
export class Session implements Disposable {
  readonly precision: Precision;
  readonly threads: number;
  readonly #native: NativeSession;
  readonly #signal?: AbortSignal;
  /** What `reserve` set aside, and how many of those are in use. */
  #reserved: FloatArray[] = [];
  #taken = 0;

  constructor(native: NativeSession, { precision, threads, signal }: SessionOptions) {
    this.#native = native;
    this.precision = precision;
    this.threads = threads;
    this.#signal = signal;
    if (!signal) return;
    OPEN.set(signal, (OPEN.get(signal) ?? new Set<NativeSession>()).add(native));
    signal.addEventListener('abort', closeAll);
  }

  static open(options: SessionOptions): Session {
    const { precision, threads, signal } = options;
    signal?.throwIfAborted();
    const simd = checkChoice(process.env.TCTV_SIMD ?? 'avx512', SIMD, 'TCTV_SIMD');
    const cores = options.cores ?? defaultResources().threads;
    return new Session(new (addon().Session)({ precision, threads, cores, simd }), options);
  }

  [Symbol.dispose](): void {
    const open = this.#signal && OPEN.get(this.#signal);
    open?.delete(this.#native);
    if (open?.size === 0) this.#signal?.removeEventListener('abort', closeAll);
    this.#native.close();
  }

  /** What to throw for a failure of work in this session. */
  explain(error: unknown): unknown {
    return this.#signal?.aborted ? this.#signal.reason : fromNative(error);
  }

  /** Zeros, in the session's precision. */
  floats(length: number): FloatArray {
    const spare = this.#reserved.at(this.#taken);
    if (spare && length <= spare.length && 2 * length > spare.length)
      return this.#reserved[this.#taken++].subarray(0, length).fill(0);
    return this.precision === 'double' ? this.doubles(length) : this.singles(length);
  }

  /**
   * Sets aside arrays that `floats` hands out again after each `briefly`. New ones would cost a fault
   * for every page, and V8 a whole collection. Clearing them holds the event loop, so it is for worker threads.
   */
  reserve(count: number, length: number): void {
    this.#reserved = Array.from({ length: count }, () => this.floats(length));
  }

  singles(length: number): Float32Array {
    return new Float32Array(this.#native.allocate(length * Float32Array.BYTES_PER_ELEMENT));
  }

  /** Zeros, for parameters and sums. */
  doubles(length: number): Float64Array {
    return new Float64Array(this.#native.allocate(length * Float64Array.BYTES_PER_ELEMENT));
  }

  /** A program that runs `alone` keeps to one thread, for callers who keep the others busy. */
  bind(kernels: readonly Kernel[], alone = false): Program {
    const program = this.#native.bind(kernels);
    return (times = 1) => this.#native.run(program, times, alone);
  }

  /** For kernels that run once. */
  run(kernels: readonly Kernel[]): Promise<void> {
    return this.bind(kernels)();
  }

  /** Frees every array and program that `work` makes, when it ends. Nothing else may be running. */
  async briefly<Result>(work: () => Promise<Result>): Promise<Result> {
    const [mark, taken] = [this.#native.mark(), this.#taken];
    const result = await work();
    this.#native.release(mark);
    this.#taken = taken;
    return result;
  }

  statistics(): Statistics {
    return this.#native.statistics();
  }
}

const NATIVE_CODES: readonly ErrorCode[] = [
  'OUT_OF_MEMORY',
  'TOO_LARGE',
  'NUMERICAL_FAILURE',
  'INTERNAL',
];

function fromNative(error: unknown): unknown {
  if (error instanceof TctvError || !(error instanceof Error) || !('code' in error)) return error;
  const code = NATIVE_CODES.find((known) => known === error.code);
  return code ? new TctvError(code, error.message, { cause: error }) : error;
}

/** Does some work in a session of its own. An abort closes the session, which ends every run. */
export async function withSession<Result>(
  options: SessionOptions,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  using session = Session.open(options);
  try {
    const result = await work(session);
    options.signal?.throwIfAborted();
    return result;
  } catch (error) {
    throw session.explain(error);
  }
}

/** Frees an array that tctv made, at once: under a cap on memory the collector comes too late. */
export function discard(array: ArrayBufferView): void {
  addon().detach(array.buffer);
}
