/** Files that are read over HTTP, by ranges. */
import type { IncomingMessage } from 'node:http';
import { tmpdir } from 'node:os';
import { TctvError } from '../../../core/errors.js';
import { guarded, Refused } from '../failures.js';
import { FileStore } from '../store.js';
import {
  spanOf,
  type Content,
  type Listed,
  type Range,
  type Status,
  type Volume,
} from '../volume.js';
import { bodyOf, Passing, persist, send, type Link } from './request.js';

type Headers = Record<string, string>;

/** Of a file that is read in one piece. */
const MOST_BYTES = 2 ** 31 - 1;

const MOST_REDIRECTS = 5;

/** From a server that ignores ranges, a file up to this size is simply fetched each time. */
const TRIFLING_BYTES = 64 << 10;

export function stampOf({ headers }: IncomingMessage): string {
  // Some servers call one tag weak in some answers and not in others.
  return headers.etag?.replace(/^W\//, '') ?? headers['last-modified'] ?? '';
}

function rangeHeader({ offset, length }: Range): string {
  return offset < 0 ? `bytes=${offset}` : `bytes=${offset}-${offset + length - 1}`;
}

/** Where an answer's bytes start, and the size of the whole file. */
function extentOf({ statusCode, headers }: IncomingMessage): { start: number; size: number } {
  if (statusCode === 200) return { start: 0, size: Number(headers['content-length']) };
  const [, start, size] = /^bytes (\d+)?[^/]*\/(\d+)$/.exec(headers['content-range'] ?? '') ?? [];
  // Some servers say only that an empty file has no first byte.
  return { start: Number(start), size: Number(size ?? (statusCode === 416 ? 0 : NaN)) };
}

/** What a web server and a bucket have in common. */
export abstract class Remote implements Volume {
  /** The files of a server that ignores ranges. */
  private readonly downloads = new Map<string, { file: FileStore; size: number; stamp: string }>();
  private readonly opened: FileStore[] = [];
  private hasWarned = false;

  constructor(protected readonly link: Link) {}

  /** An answer of status 200, 206 or 416, or undefined if there is no such file. */
  protected abstract get(path: string, headers: Headers): Promise<IncomingMessage | undefined>;
  abstract list(folder: string, isDeep?: boolean): AsyncIterable<Listed>;
  abstract put(path: string, parts: readonly Uint8Array[]): Promise<void>;
  abstract remove(path: string): Promise<void>;

  /** By GET, since a URL that is signed for that refuses HEAD. */
  inspect(path: string): Promise<Status | undefined> {
    return persist('read', path, this.link.signal, async () => {
      const answer = await this.get(path, { range: 'bytes=0-0' });
      if (answer?.statusCode === 206) answer.resume();
      else answer?.destroy();
      return answer && { sort: 'file', size: extentOf(answer).size, stamp: stampOf(answer) };
    });
  }

  read(path: string, range?: Range): Promise<Content | undefined> {
    return persist('read', path, this.link.signal, async () => {
      if (range && this.downloads.has(path)) return this.readDownload(path, range);
      const answer = await this.get(path, range ? { range: rangeHeader(range) } : {});
      if (!answer) return undefined;
      const [stamp, { start, size }] = [stampOf(answer), extentOf(answer)];
      if (answer.statusCode === 416) {
        answer.destroy();
        return { bytes: Buffer.alloc(0), size, stamp };
      }
      if (answer.statusCode === 200) {
        if (range && !(size <= Math.max(range.length, TRIFLING_BYTES))) {
          await this.download(path, answer, range);
          return this.readDownload(path, range);
        }
        const whole = await bodyOf(answer, MOST_BYTES, path);
        return { bytes: whole.subarray(...spanOf(range, whole.length)), size: whole.length, stamp };
      }
      const [from, to] = spanOf(range, size);
      const bytes = await bodyOf(answer, range?.length ?? MOST_BYTES, path);
      if (start !== from || bytes.length !== to - from)
        throw new Passing('the server sent other bytes than were asked for');
      return { bytes, size, stamp };
    });
  }

  async close(): Promise<void> {
    this.downloads.clear();
    for (const file of this.opened.splice(0)) await file.close();
  }

  private async download(path: string, answer: IncomingMessage, range: Range): Promise<void> {
    const folder = this.link.scratch ?? tmpdir();
    const onDisk = <Result>(work: () => Promise<Result>): Promise<Result> =>
      guarded('write', `a temporary file in ${folder}`, undefined, work);
    let size = 0;
    try {
      const file = await onDisk(() => FileStore.temporary(folder, Infinity));
      this.opened.push(file);
      for await (const part of answer as AsyncIterable<Buffer>) {
        await onDisk(() => file.write(part, size));
        size += part.length;
      }
      this.downloads.set(path, { file, size, stamp: stampOf(answer) });
    } finally {
      answer.destroy();
    }
    if (size <= range.length || this.hasWarned) return;
    this.hasWarned = true;
    this.link.warn?.(
      `The server of ${path} ignores requests for ranges, so each file is downloaded whole, to a temporary file.`,
    );
  }

  private async readDownload(path: string, range: Range): Promise<Content | undefined> {
    const download = this.downloads.get(path);
    if (!download) return undefined;
    const { file, size, stamp } = download;
    const [from, to] = spanOf(range, size);
    return { bytes: await file.read(from, to - from), size, stamp };
  }
}

/** Where a redirect leads. A server may repeat the query there, which is only for its own host. */
function redirected(from: URL, location: string, query: string, path: string): URL {
  const to = new URL(location, from);
  if (to.protocol !== 'https:' && to.protocol !== from.protocol)
    throw new TctvError(
      'IO_FAILED',
      `Cannot read ${path}: the server redirects to ${to.protocol}//${to.host}, which is less secure. Give that address yourself, if you trust it.`,
    );
  to.username = to.password = '';
  const own = [...new URLSearchParams(query)];
  if (to.host !== new URL(path).host && own.every((pair) => to.searchParams.has(...pair)))
    for (const pair of own) to.searchParams.delete(...pair);
  return to;
}

export class Web extends Remote {
  protected async get(path: string, wanted: Headers): Promise<IncomingMessage | undefined> {
    const { query = '', signal } = this.link;
    // The ranges of a compressed answer would not be those of the file.
    const headers = { ...wanted, 'accept-encoding': 'identity', 'user-agent': 'tctv' };
    let url = new URL(path + query);
    for (let redirects = 0; ; redirects++) {
      const answer = await send({ method: 'GET', url, headers }, signal);
      const { statusCode: status = 0, headers: said } = answer;
      if ([200, 206, 416].includes(status)) return answer;
      answer.resume();
      if (status === 404 || status === 410) return undefined;
      if (status >= 300 && status < 400 && said.location && redirects < MOST_REDIRECTS) {
        url = redirected(url, said.location, query, path);
        continue;
      }
      throw status === 401 || status === 403
        ? new Refused(
            'ACCESS_DENIED',
            `Cannot read ${path}: the server refuses (status ${status}). Check the URL, and that its signature has not expired.`,
          )
        : new Refused(
            'IO_FAILED',
            `Cannot read ${path}: the server answers with status ${status}. Check the URL.`,
          );
    }
  }

  list(folder: string): never {
    throw new TctvError(
      'UNSUPPORTED_FORMAT',
      `Cannot read ${folder}: a folder cannot be listed over HTTP. Give a file, a Zarr store or s3://bucket/folder.`,
    );
  }

  put(path: string): never {
    throw new TctvError('CANNOT_WRITE', `Cannot write ${path}: http and https are only read.`);
  }

  remove(path: string): never {
    return this.put(path);
  }
}
