/** Turns an error into a message and an exit status. */
import { CommanderError } from 'commander';
import { TctvError, type ErrorCode } from '../core/errors.js';
import { INTERRUPTED_STATUS, Interruption } from './interruption.js';
import { printJson, tell } from './print.js';

const FAILURE_STATUS = 1;
const USAGE_STATUS = 2;

/** The errors that different arguments or input would not mend. */
const NOT_THE_USERS: readonly ErrorCode[] = [
  'OUT_OF_MEMORY',
  'DISK_FULL',
  'IO_FAILED',
  'JOB_FAILED',
  'QUEUE_UNREACHABLE',
  'CALLBACK_FAILED',
  'NUMERICAL_FAILURE',
  'ADDON_UNAVAILABLE',
  'INTERNAL',
];

interface Failure {
  status: number;
  code: ErrorCode | 'INTERRUPTED';
  message: string;
}

export function classify(error: unknown): Failure {
  if (error instanceof Interruption) {
    return { status: INTERRUPTED_STATUS, code: 'INTERRUPTED', message: error.message };
  }
  if (error instanceof CommanderError) {
    const message = error.message.replace(/^error: /, '');
    return { status: USAGE_STATUS, code: 'INVALID_ARGUMENT', message };
  }
  if (error instanceof TctvError) {
    const { code, message } = error;
    return { status: NOT_THE_USERS.includes(code) ? FAILURE_STATUS : USAGE_STATUS, code, message };
  }
  // Only a fault of ours gets this far, and its stack is what a bug report needs.
  const message = (error instanceof Error && error.stack) || String(error);
  return { status: FAILURE_STATUS, code: 'INTERNAL', message };
}

/** Says what went wrong, and returns the exit status. */
export function reportFailure(error: unknown, json: boolean): number {
  // Commander prints for itself, and throws after `--help` and `--version` too.
  const fromCommander = error instanceof CommanderError;
  if (fromCommander && error.exitCode === 0) return 0;

  const { status, code, message } = classify(error);
  if (!fromCommander) tell(code === 'INTERRUPTED' ? message : `error: ${message}`);
  if (json) printJson({ error: { code, message } });
  return status;
}
