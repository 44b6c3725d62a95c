import { expected } from './errors.js';

export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined || signal instanceof AbortSignal) return signal;
  throw expected('an AbortSignal', 'signal', signal);
}
