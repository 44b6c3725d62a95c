/** One HTTP request, tried again for as long as its failure may pass. */
import { request as plainRequest, type IncomingMessage } from 'node:http';
import { request as secureRequest } from 'node:https';
import { setTimeout } from 'node:timers/promises';
import { TctvError } from '../../../core/errors.js';
import { systemCode } from '../failures.js';

/** What the requests of one call share. */
export interface Link {
  signal?: AbortSignal;
  /** Of the URL that the user gave. It goes with every request for that file and for those beside it. */
  query?: string;
  /** A folder for temporary files. */
  scratch?: string;
  warn?: (warning: string) => void;
}

export interface Request {
  method: string;
  url: URL;
  headers: Record<string, string>;
  body?: readonly Uint8Array[];
}

/** The pause doubles after each try, so a server may be away for some ten seconds. */
export const PATIENCE = {
  tries: 7,
  pauseMilliseconds: 200,
  mostPauseMilliseconds: 30_000,
  /** Without a byte in either direction. */
  silenceMilliseconds: 30_000,
};

/** A failure that the next try may not meet. Its message holds nothing secret. */
export class Passing extends Error {
  constructor(
    message: string,
    readonly pauseMilliseconds = 0,
  ) {
    super(message);
  }
}

const PASSING_CODES =
  /^E(CONN(RESET|REFUSED|ABORTED)|PIPE|TIMEDOUT|AI_AGAIN|(HOST|NET)UNREACH|RR_STREAM_PREMATURE_CLOSE)$/;

function isPassing(status: number): boolean {
  return status === 408 || status === 429 || (status >= 500 && status !== 501);
}

/** The caller reads the answer's body, or destroys it. */
export function send(
  { method, url, headers, body }: Request,
  signal?: AbortSignal,
): Promise<IncomingMessage> {
  const length = body && { 'content-length': body.reduce((sum, part) => sum + part.length, 0) };
  const timeout = PATIENCE.silenceMilliseconds;
  const options = { method, headers: { ...headers, ...length }, timeout };
  signal?.throwIfAborted();
  return new Promise((resolve, reject) => {
    let answer: IncomingMessage | undefined;
    const request = (url.protocol === 'https:' ? secureRequest : plainRequest)(url, options);
    const stop = (error: Error): void => void (answer ?? request).destroy(error);
    // Many requests share the caller's signal, on which Node would warn of so many listeners.
    const own = AbortSignal.any(signal ? [signal] : []);
    const abort = (): void => stop(new Error('aborted'));
    own.addEventListener('abort', abort);
    request.on('close', () => own.removeEventListener('abort', abort));
    request.on('timeout', () => stop(new Passing(`no answer in ${timeout / 1000} seconds`)));
    request.on('error', reject).on('response', (response) => {
      // Whoever reads the body hears of its failure.
      answer = response.on('error', () => undefined);
      const { statusCode = 0, headers: said } = response;
      if (!isPassing(statusCode)) return resolve(response);
      response.destroy();
      reject(new Passing(`status ${statusCode}`, 1000 * Number(said['retry-after']) || 0));
    });
    for (const part of body ?? []) request.write(part);
    request.end();
  });
}

/** `attempt` sends a request and reads all of its answer. An error names `path`, and never the URL. */
export async function persist<Result>(
  action: 'read' | 'write',
  path: string,
  signal: AbortSignal | undefined,
  attempt: () => Promise<Result>,
): Promise<Result> {
  const { tries, pauseMilliseconds, mostPauseMilliseconds } = PATIENCE;
  for (let tried = 1; ; tried++) {
    try {
      return await attempt();
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof TctvError) throw error;
      // Node's own errors may carry the whole URL, so only their code is passed on.
      const reason =
        error instanceof Passing ? error.message : (systemCode(error) ?? 'no sound answer');
      const mayPass = error instanceof Passing || PASSING_CODES.test(reason);
      if (!mayPass || tried >= tries) {
        const count = mayPass ? `, at the last of ${tries} tries` : '';
        throw new TctvError(
          'IO_FAILED',
          `Cannot ${action} ${path}: the request failed (${reason}${count}). Check the address, the server and the network. With job (--job), the same command carries on.`,
        );
      }
      // At random, so that many workers do not all come back at once.
      const own = pauseMilliseconds * 2 ** (tried - 1) * (0.5 + Math.random() / 2);
      const asked = error instanceof Passing ? error.pauseMilliseconds : 0;
      const pause = Math.min(mostPauseMilliseconds, Math.max(own, asked));
      await setTimeout(pause, undefined, { signal: AbortSignal.any(signal ? [signal] : []) }).catch(
        () => signal?.throwIfAborted(),
      );
    }
  }
}

/** Refuses a body of more than so many bytes, before it is held. */
export async function bodyOf(answer: IncomingMessage, most: number, path: string): Promise<Buffer> {
  const tooLong = (): TctvError => {
    answer.destroy();
    return new TctvError(
      'IO_FAILED',
      `The server's answer for ${path} is longer than the ${most} bytes that it may have. Check the server.`,
    );
  };
  const declared = Number(answer.headers['content-length']);
  if (declared > most) throw tooLong();
  const whole = declared >= 0 ? Buffer.allocUnsafeSlow(declared) : undefined;
  const parts: Buffer[] = [];
  let length = 0;
  for await (const part of answer as AsyncIterable<Buffer>) {
    if (whole) part.copy(whole, length);
    else parts.push(part);
    if ((length += part.length) > most) throw tooLong();
  }
  if (length < declared) throw new Passing('the answer was cut short');
  return whole ?? Buffer.concat(parts);
}
