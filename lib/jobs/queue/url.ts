/** Redis URLs. They may hold a password, so no message repeats one as it was typed. */
import { isIP } from 'node:net';
import { TctvError } from '../../core/errors.js';

export interface RedisAddress {
  /** The URL without its user and password: the only form that may be shown. */
  label: string;
  host: string;
  port: number;
  db: number;
  username?: string;
  password?: string;
  tls?: { servername?: string };
}

const DEFAULT_PORT = 6379;

function parse(text: string): RedisAddress | undefined {
  const url = new URL(text);
  const database = /^\/?(\d*)$/.exec(url.pathname);
  const secure = url.protocol === 'rediss:';
  // An unescaped / ? or # in a password moves part of it into the host or the path.
  if (!database || url.search || url.hash || !url.hostname) return undefined;
  if (!secure && url.protocol !== 'redis:') return undefined;
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return {
    label: `${url.protocol}//${url.host}${url.pathname}`,
    host,
    port: Number(url.port || DEFAULT_PORT),
    db: Number(database[1]),
    username: decodeURIComponent(url.username) || undefined,
    password: decodeURIComponent(url.password) || undefined,
    // Hosted servers route by the name in the handshake, which ioredis does not send by itself.
    tls: secure ? { servername: isIP(host) ? undefined : host } : undefined,
  };
}

export function parseRedisUrl(url: unknown): RedisAddress {
  try {
    const address = typeof url === 'string' ? parse(url) : undefined;
    if (address) return address;
  } catch {
    // The parser's own error quotes the URL.
  }
  throw new TctvError(
    'INVALID_OPTION',
    'Expected redis://[user:password@]host[:port][/database] for redis (--redis), or rediss:// for TLS. Percent-encode any of / ? # % in the password.',
  );
}

/** What an error of the Redis client says, without the password: a server may quote a command. */
export function describeRedisError(error: unknown, { password }: RedisAddress): string {
  const first: unknown = error instanceof AggregateError ? error.errors[0] : error;
  const text = (first instanceof Error ? first.message : String(first)).replace(/\.$/, '');
  return password ? text.replaceAll(password, '***') : text;
}
