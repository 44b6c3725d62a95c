/** What went wrong, for programs. A code keeps its meaning in every release. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'INVALID_TENSOR'
  | 'INVALID_OPTION'
  | 'UNKNOWN_OPTION'
  | 'SHAPE_MISMATCH'
  | 'NOT_FINITE'
  | 'NOTHING_OBSERVED'
  | 'NOTHING_MISSING'
  | 'INPUT_CHANGED'
  | 'TOO_LARGE'
  | 'OUT_OF_MEMORY'
  | 'FILE_NOT_FOUND'
  | 'ACCESS_DENIED'
  | 'UNSUPPORTED_FORMAT'
  | 'CORRUPT_FILE'
  | 'AMBIGUOUS_FILE'
  | 'OUTPUT_EXISTS'
  | 'CANNOT_WRITE'
  | 'DISK_FULL'
  | 'IO_FAILED'
  | 'MISSING_TOOL'
  | 'JOB_MISMATCH'
  | 'JOB_BUSY'
  | 'JOB_FAILED'
  | 'QUEUE_UNREACHABLE'
  | 'CALLBACK_FAILED'
  | 'NUMERICAL_FAILURE'
  | 'ADDON_UNAVAILABLE'
  | 'PROCESS_DIED'
  | 'INTERNAL';

/** The one error that tctv throws. Its message names the cause and the remedy. */
export class TctvError extends Error {
  override readonly name = 'TctvError';
  /** Stable across releases, unlike the message. */
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** A short rendering of any value, for a message. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 60));
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) {
    const flat = value.length <= 10 && value.every((item) => typeof item === 'number');
    return flat ? `[${value.join(', ')}]` : `an array of ${value.length}`;
  }
  if (ArrayBuffer.isView(value)) return `a ${value.constructor.name}`;
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

/** The error for an argument or option of the wrong type or range. */
export function expected(
  what: string,
  name: string,
  received: unknown,
  code: ErrorCode = 'INVALID_OPTION',
): TctvError {
  return new TctvError(code, `Expected ${what} for ${name}, but received ${describe(received)}.`);
}
