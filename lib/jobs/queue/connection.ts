/** Connects to Redis, and waits for it within limits. */
import { setTimeout } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { TctvError } from '../../core/errors.js';
import { describeRedisError, type RedisAddress } from './url.js';

/** How long a server may take to answer at the start: patience against a quick error. */
const CONNECT_MILLISECONDS = 5000;

/** The pause between attempts to reach a server that went away. */
const RECONNECT_MILLISECONDS = 500;

/**
 * Settles as the promise does, or resolves to undefined after a time. Commands wait for as long
 * as Redis is away, and their callers must still be able to warn, or to stop.
 */
export async function within<T>(
  milliseconds: number,
  promise: Promise<T>,
  signal?: AbortSignal,
): Promise<T | undefined> {
  const timer = new AbortController();
  const cancel = (): void => timer.abort();
  signal?.addEventListener('abort', cancel);
  if (signal?.aborted) cancel();
  try {
    return await Promise.race([promise, setTimeout(milliseconds, undefined, timer)]);
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  } finally {
    signal?.removeEventListener('abort', cancel);
    cancel();
  }
}

/** Fails quickly if the server is not there now; after that, reconnects for ever. */
export async function connect(address: RedisAddress, signal?: AbortSignal): Promise<Redis> {
  const { label, ...options } = address;
  const client = new Redis({
    ...options,
    maxRetriesPerRequest: null,
    retryStrategy: () => RECONNECT_MILLISECONDS,
    // By default a socket that is already closed keeps the process alive for two seconds.
    disconnectTimeout: 0,
  });
  // The listener stays: without one, ioredis prints errors, and they can quote the password.
  const ready = new Promise((resolve, reject) => {
    client.on('error', reject).once('ready', () => resolve(true));
  });
  try {
    if (await within(CONNECT_MILLISECONDS, ready, signal)) return client;
    throw new Error(`no answer in ${CONNECT_MILLISECONDS / 1000} seconds`);
  } catch (error) {
    client.disconnect();
    signal?.throwIfAborted();
    throw new TctvError(
      'QUEUE_UNREACHABLE',
      `Cannot reach Redis at ${label}: ${describeRedisError(error, address)}. Start the server, or correct the URL (--redis).`,
    );
  }
}
