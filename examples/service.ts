/** An HTTP service round `recoverFile`. README.md beside it gives the protocol. */
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { tmpdir } from 'node:os';
import { join, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { recoverFile, TctvError, type Task } from 'tctv';

export interface ServiceOptions {
  maxUploadBytes?: number;
  /** Requests past this many at once are turned away, which bounds the disk in use. */
  maxRequests?: number;
  /** Where each request gets a folder, for as long as it lasts. */
  scratch?: string;
}

/** The client chooses a format and never a path. Each of these formats is one closed file. */
const ROUTE = /^\/(complete|denoise)\.(npy|png|jpg|webp|tif|nii|nii\.gz|mat|csv)$/;

class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Counts the bytes as they come, since a client need not declare their number. */
async function* limited(request: IncomingMessage, maxBytes: number): AsyncGenerator<Buffer> {
  let received = 0;
  // The connection must outlive the loop, to carry the refusal.
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    received += chunk.length;
    if (received > maxBytes) throw new Refusal(413, `Send at most ${maxBytes} bytes.`);
    yield chunk;
  }
}

function line(message: object): string {
  return `${JSON.stringify(message)}\n`;
}

async function* dataLines(path: string): AsyncGenerator<string> {
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    yield line({ data: chunk.toString('base64') });
  }
}

function explain(
  error: unknown,
  folder: string,
): { status: number; message: string; code?: string } {
  if (error instanceof Refusal) return { status: error.status, message: error.message };
  if (error instanceof TctvError) {
    return { status: 422, code: error.code, message: error.message.replaceAll(folder + sep, '') };
  }
  console.error(error);
  return { status: 500, message: 'The service failed.' };
}

export function createService(options: ServiceOptions = {}): Server {
  const { maxUploadBytes = 64 * 2 ** 20, maxRequests = 8, scratch = tmpdir() } = options;
  let requests = 0;

  async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const clientLeft = new AbortController();
    const { signal } = clientLeft;
    response.on('close', () => clientLeft.abort());
    response.setHeader('Content-Type', 'application/x-ndjson');

    const folder = await mkdtemp(join(scratch, 'tctv-request-'));
    requests++;
    try {
      const route = request.method === 'POST' && ROUTE.exec(request.url ?? '');
      if (!route) throw new Refusal(404, 'POST a file to /complete.npy, /denoise.png and so on.');
      if (requests > maxRequests) throw new Refusal(503, 'The service is busy. Try again soon.');
      const [, task, extension] = route;
      const [input, output] = ['input', 'output'].map((name) =>
        join(folder, `${name}.${extension}`),
      );

      await pipeline(limited(request, maxUploadBytes), createWriteStream(input), { signal });
      const report = await recoverFile({
        task: task as Task,
        input,
        output,
        signal,
        onProgress: ({ fraction }) => {
          // A slow client misses some progress rather than filling our memory with it.
          if (!response.writableNeedDrain) response.write(line({ progress: fraction }));
        },
      });
      await pipeline(dataLines(output), response, { end: false, signal });
      response.end(line({ report: { ...report, output: undefined } }));
    } catch (error) {
      if (request.socket.destroyed) return;
      const { status, ...failure } = explain(error, folder);
      if (!response.headersSent) response.writeHead(status, { Connection: 'close' });
      response.end(line({ error: failure }));
    } finally {
      requests--;
      await rm(folder, { recursive: true, force: true });
    }
  }

  return createServer((request, response) => {
    handle(request, response).catch((error: unknown) => {
      console.error(error);
      response.destroy();
    });
  });
}
