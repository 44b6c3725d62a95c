/** The errors of reading and writing files. */
import { TctvError } from '../../core/errors.js';
import { formatShape } from '../../core/tensor.js';

export function corrupt(path: string, fault: string, cause?: unknown): TctvError {
  const message = `${path} is damaged: ${fault}. Copy or export it again.`;
  return new TctvError('CORRUPT_FILE', message, { cause });
}

export function unsupported(path: string, feature: string, remedy: string): TctvError {
  return new TctvError('UNSUPPORTED_FORMAT', `Cannot read ${path}: ${feature}. ${remedy}.`);
}

export function notFound(path: string): TctvError {
  return new TctvError(
    'FILE_NOT_FOUND',
    `Cannot read ${path}: there is no such file or folder. Check the path.`,
  );
}

/** A server's refusal of one name. Those that hide their listings answer so for what they lack. */
export class Refused extends TctvError {}

export function changed(path: string): TctvError {
  return new TctvError(
    'INPUT_CHANGED',
    `${path} changed while it was being read. Leave it alone until the job has finished.`,
  );
}

export function complexNumbers(path: string): TctvError {
  return unsupported(
    path,
    'it holds complex numbers',
    'Save their magnitude, or the real and imaginary parts along one more axis',
  );
}

export function cannotHold(path: string, shape: readonly number[], limit: string): TctvError {
  return new TctvError(
    'CANNOT_WRITE',
    `Cannot write ${formatShape(shape)} entries to ${path}: ${limit}. Choose another format; .npy holds any shape.`,
  );
}

/** The `code` of a system error, such as ENOENT. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

function translate(error: unknown, action: 'read' | 'write', path: string): TctvError {
  const code = systemCode(error) ?? '';
  const reason = (error instanceof Error ? error.message : String(error))
    .split('\n')[0]
    .replace(/[.:\s]+$/, '');
  const failure = (kind: TctvError['code'], text: string): TctvError =>
    new TctvError(kind, `Cannot ${action} ${path}: ${text}.`, { cause: error });
  if (code === 'ENOSPC' || code === 'EDQUOT') {
    return failure('DISK_FULL', 'the disk is full. Free some space and try again');
  }
  if (/^WebAssembly.*allocate/.test(reason)) {
    return failure(
      'OUT_OF_MEMORY',
      'its decoder could not reserve 10 GB of address space. Raise ulimit -v, or set NODE_OPTIONS=--disable-wasm-trap-handler, with which it needs no such reserve',
    );
  }
  if (/allocation failed/i.test(reason)) {
    return failure('OUT_OF_MEMORY', 'there is not enough memory. Free some and try again');
  }
  if (action === 'write') {
    return /^E(ACCES|PERM|ROFS|NOENT|NOTDIR|ISDIR|NAMETOOLONG)$/.test(code)
      ? failure('CANNOT_WRITE', `${reason}. Choose a place where you may write`)
      : failure('IO_FAILED', reason);
  }
  if (/^E(NOENT|NOTDIR|NAMETOOLONG)$/.test(code)) {
    return failure('FILE_NOT_FOUND', 'there is no such file or folder. Check the path');
  }
  if (error instanceof Error && 'syscall' in error) return failure('IO_FAILED', reason);
  // What remains is a decoder or a bounds check that objects to the file's bytes.
  if (reason.startsWith('HDF5')) {
    const [, size, declared] =
      /truncated file: eof = (\d+).*stored_eof = (\d+)/.exec(String(error)) ?? [];
    const fault = size
      ? `it is cut off after ${size} of its ${declared} bytes`
      : 'HDF5 cannot decode it';
    return corrupt(path, fault, error);
  }
  return corrupt(path, error instanceof RangeError ? 'it ends too early' : reason, error);
}

/** Runs `work`, so that it fails only with a TctvError or with the reason of an abort. */
export async function guarded<Result>(
  action: 'read' | 'write',
  path: string,
  signal: AbortSignal | undefined,
  work: () => Promise<Result>,
): Promise<Result> {
  try {
    signal?.throwIfAborted();
    return await work();
  } catch (error) {
    signal?.throwIfAborted();
    throw error instanceof TctvError ? error : translate(error, action, path);
  }
}
