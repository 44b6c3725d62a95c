/** Streams that deflate and inflate. */
import { pipeline, Readable, type Transform } from 'node:stream';
import {
  createDeflate,
  createDeflateRaw,
  createGunzip,
  createGzip,
  createInflate,
  createInflateRaw,
} from 'node:zlib';
import { corrupt } from './failures.js';
import type { Store } from './store.js';

/** No deflate stream expands by more than this factor. */
export const DEFLATE_RATIO = 1032;

/** Output per turn of zlib: what a bomb can produce before it is stopped. */
const CHUNK_BYTES = 1 << 18;

const DECODERS = { gzip: createGunzip, zlib: createInflate, raw: createInflateRaw };
const ENCODERS = { gzip: createGzip, zlib: createDeflate, raw: createDeflateRaw };

function through(chunks: AsyncIterable<Buffer>, transform: Transform): AsyncIterable<Buffer> {
  // A failure destroys the transform, and so reaches whoever iterates over it.
  return pipeline(Readable.from(chunks, { objectMode: false }), transform, () => undefined);
}

/** A deflated range of a file. */
export class Deflated {
  constructor(
    private readonly file: Store,
    private readonly wrapping: keyof typeof DECODERS,
    private readonly position = 0,
    private readonly length = file.size,
  ) {
    file.require(position, length);
  }

  /** Refuses a declared size that this many compressed bytes cannot reach. */
  require(size: number): void {
    if (size <= this.length * DEFLATE_RATIO) return;
    throw corrupt(
      this.file.path,
      `its header calls for ${size} bytes, which ${this.length} compressed bytes cannot hold`,
    );
  }

  chunks(): AsyncIterable<Buffer> {
    const decoder = DECODERS[this.wrapping]({ chunkSize: CHUNK_BYTES });
    return through(this.file.chunks(this.position, this.length), decoder);
  }

  /** The first bytes, or fewer if there are no more. */
  async head(length: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    let total = 0;
    for await (const chunk of this.chunks()) {
      parts.push(chunk);
      total += chunk.length;
      if (total >= length) break;
    }
    return Buffer.concat(parts, Math.min(total, length));
  }
}

/** Measured data hardly shrinks further at the higher levels, which take several times as long. */
const LEVEL = 1;

export function compress(
  chunks: AsyncIterable<Buffer>,
  wrapping: keyof typeof ENCODERS,
): AsyncIterable<Buffer> {
  return through(chunks, ENCODERS[wrapping]({ level: LEVEL, chunkSize: CHUNK_BYTES }));
}
