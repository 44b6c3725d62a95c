/** Between users' tensors and the stacks that kernels work on, in double precision. */
import { ChunkStream } from '../core/chunk-stream.js';
import { defaultResources } from '../core/machine.js';
import { withSession, type Session } from '../core/session.js';
import { entryCount, sliceCount, type NumericArray, type Tensor } from '../core/tensor.js';
import { zeros } from './entries.js';

/** A tensor stored slice after slice, in a session's memory. Its values are x times `unit`. */
export interface Stack {
  shape: readonly number[];
  x: Float64Array;
  unit: number;
}

export function inDoubles<Result>(
  signal: AbortSignal | undefined,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  return withSession({ precision: 'double', threads: defaultResources().threads, signal }, work);
}

export function emptyStack(session: Session, shape: readonly number[], unit: number): Stack {
  return { shape, x: session.doubles(entryCount(shape)), unit };
}

function unitsOf(
  session: Session,
  { shape, unit }: Stack,
): Record<'offsets' | 'scales', Float64Array> {
  const [offsets, scales] = [0, unit].map((value) =>
    session.doubles(sliceCount(shape)).fill(value),
  );
  return { offsets, scales };
}

export async function loadStack(
  session: Session,
  tensor: Tensor<NumericArray>,
  unit: number,
): Promise<Stack> {
  const stack = emptyStack(session, tensor.shape, unit);
  const chunks = new ChunkStream(session, tensor.shape);
  await chunks.stream(tensor, {
    kernel: 'load',
    ...chunks.buffers,
    x: stack.x,
    ...unitsOf(session, stack),
    least: -Infinity,
    greatest: Infinity,
  });
  return stack;
}

export async function storeStack(session: Session, stack: Stack): Promise<Tensor> {
  const { shape, x } = stack;
  const tensor = zeros(shape);
  const chunks = new ChunkStream(session, shape);
  const { buffers } = chunks;
  await chunks.stream(
    tensor,
    {
      kernel: 'store',
      ...buffers,
      x,
      ...unitsOf(session, stack),
      replace: 'all',
      least: -Infinity,
      greatest: Infinity,
      low: -Infinity,
      high: Infinity,
      found: session.doubles(2),
    },
    (begin, count) => tensor.data.set(buffers.chunk.subarray(0, count), begin),
  );
  return tensor;
}
