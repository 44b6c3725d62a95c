/** Connects to Redis, and waits for it within limits. */
import { setTimeout } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { TctvError } from '../../core/errors.js';
import { QUEUE_NAME } from './message.js';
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

/** A client, and the options with which BullMQ can use its server. */
export interface Connection {
  connection: Redis;
  prefix: string;
  skipVersionCheck: boolean;
}

/** A cluster lets one script touch only keys that share what stands in braces. */
const PREFIXES = { single: 'bull', cluster: '{bull}' };

/** The queue is run by scripts that write to several keys, so one that does so is tried. */
const PROBE = "return redis.call('del', unpack(KEYS))";

/** The answers of a server that is starting, busy or changing roles, and will recover. */
const PASSING =
  /^(LOADING|BUSY|TRYAGAIN|CLUSTERDOWN|MASTERDOWN|READONLY|NOREPLICAS|OOM|MISCONF|UNBLOCKED|ERR max number)|\b(OOM command|READONLY)\b/;

/** Whether Redis has refused something that it will refuse again. */
export function isRefusal(error: Error): boolean {
  return error.name === 'ReplyError'
    ? !PASSING.test(error.message)
    : /^Redis version needs/.test(error.message);
}

export function refusal(error: unknown, address: RedisAddress): TctvError {
  return new TctvError(
    'QUEUE_UNREACHABLE',
    `Redis at ${address.label} refused a command: ${describeRedisError(error, address)}. Give the primary server, and a user who may run scripts and write to the keys of "${QUEUE_NAME}". The same command then carries on.`,
  );
}

function reach(address: RedisAddress): { client: Redis; ready: Promise<unknown> } {
  const { host, port, db, username, password, tls } = address;
  const client = new Redis({
    ...{ host, port, db, username, password, tls },
    // That check is an INFO, which managed servers may forbid.
    enableReadyCheck: false,
    maxRetriesPerRequest: null,
    retryStrategy: () => RECONNECT_MILLISECONDS,
    // After a failover the name leads to the new primary, while this socket leads to a replica.
    reconnectOnError: ({ message }) => message.includes('READONLY'),
    // By default a socket that is already closed keeps the process alive for two seconds.
    disconnectTimeout: 0,
  });
  // The listener stays: without one, ioredis prints errors, and they can quote the password.
  return {
    client,
    ready: new Promise((resolve, reject) => client.on('error', reject).once('ready', resolve)),
  };
}

async function examine(client: Redis): Promise<Connection> {
  const probe = (prefix: string): Promise<string> =>
    client
      .eval(PROBE, 2, `${prefix}:${QUEUE_NAME}:probe`, `${prefix}:${QUEUE_NAME}:other-probe`)
      .then(() => prefix);
  const prefix = await probe(PREFIXES.single).catch((error: Error) => {
    if (!error.message.startsWith('CROSSSLOT')) throw error;
    return probe(PREFIXES.cluster);
  });
  const hasInfo = await client.info('server').then(Boolean, () => false);
  client.options.enableReadyCheck = hasInfo;
  return { connection: client, prefix, skipVersionCheck: !hasInfo };
}

/** Fails quickly if the server is not there now, or cannot run the queue; after that, reconnects for ever. */
export async function connect(
  address: RedisAddress,
  signal?: AbortSignal,
  mayMove = true,
): Promise<Connection> {
  const { client, ready } = reach(address);
  let isReached = false;
  try {
    const examined = ready.then(() => ((isReached = true), examine(client)));
    const connection = await within(CONNECT_MILLISECONDS, examined, signal);
    if (connection) return connection;
    isReached = false;
    throw new Error(`no answer in ${CONNECT_MILLISECONDS / 1000} seconds`);
  } catch (error) {
    client.disconnect();
    signal?.throwIfAborted();
    // In a cluster the whole queue lies on one node, which any other names.
    const [, host, port] = /^MOVED \d+ (.*):(\d+)$/.exec((error as Error).message) ?? [];
    if (port && mayMove)
      return connect({ ...address, host: host || address.host, port: Number(port) }, signal, false);
    if (isReached) throw refusal(error, address);
    throw new TctvError(
      'QUEUE_UNREACHABLE',
      `Cannot reach Redis at ${address.label}: ${describeRedisError(error, address)}. Start the server, or correct the URL (--redis).`,
    );
  }
}
