/** A file on its way into a bucket. Its parts go up out of sight, and then it appears at once. */
import { fewAtOnce } from '../../../core/async/few-at-once.js';
import { TctvError } from '../../../core/errors.js';
import { textIn } from '../../common/xml.js';
import { splitBucket } from '../address.js';
import { FileStore } from '../store.js';
import { Bucket } from './bucket.js';

/** S3 takes no part under 5 MiB but the last, and no more than 10,000. */
const PART = { bytes: 8 << 20, most: 10_000, atOnce: 2 };

export class Upload {
  private id?: string;
  private size = 0;
  private readonly stamps: string[] = [];

  /** No abort stops `bucket`, through which the upload is begun, completed and withdrawn. */
  constructor(
    private readonly file: string,
    private readonly path: string,
    private readonly bucket: Bucket,
  ) {}

  /** A file of one part waits for `complete`. */
  async send(signal?: AbortSignal): Promise<void> {
    const { path } = this;
    const file = await FileStore.open(this.file);
    try {
      this.size = file.size;
      if (file.size <= PART.bytes) return;
      const { document } = await this.bucket.call(path, {
        method: 'POST',
        query: { uploads: '' },
        body: [],
      });
      const uploadId = (this.id = textIn(document, 'UploadId') ?? '');
      const bytes = Math.max(PART.bytes, Math.ceil(file.size / PART.most));
      const bucket = new Bucket({ signal });
      const spare: Buffer[] = [];
      await fewAtOnce(Array(Math.ceil(file.size / bytes)).keys(), PART.atOnce, async (part) => {
        const room = spare.pop() ?? Buffer.allocUnsafeSlow(bytes);
        const body = [room.subarray(0, file.size - part * bytes)];
        await file.readInto(body[0], part * bytes);
        const query = { partNumber: String(part + 1), uploadId };
        this.stamps[part] = (await bucket.call(path, { method: 'PUT', query, body })).stamp;
        spare.push(room);
      });
    } finally {
      await file.close();
    }
  }

  async complete(): Promise<void> {
    const { bucket, path, id: uploadId } = this;
    if (uploadId === undefined) {
      const file = await FileStore.open(this.file);
      return bucket.put(path, [await file.read(0, file.size).finally(() => file.close())]);
    }
    const parts = this.stamps.map(
      (stamp, part) => `<Part><PartNumber>${part + 1}</PartNumber><ETag>${stamp}</ETag></Part>`,
    );
    const body = [
      Buffer.from(`<CompleteMultipartUpload>${parts.join('')}</CompleteMultipartUpload>`),
    ];
    const before = await bucket.inspect(path);
    const expects = /^NoSuchUpload$/;
    const { error } = await bucket.call(path, {
      method: 'POST',
      query: { uploadId },
      body,
      expects,
    });
    this.id = undefined;
    // An earlier try may have got through, and only its answer have been lost.
    const after = error === undefined ? undefined : await bucket.inspect(path);
    if (error && (after?.size !== this.size || after.stamp === before?.stamp))
      throw new TctvError(
        'IO_FAILED',
        `Cannot write ${path}: the server has dropped the parts that were sent. Run the command again.`,
      );
  }

  /** Parts that are left would be charged for. */
  async withdraw(): Promise<void> {
    if (this.id === undefined) return;
    await this.bucket.call(this.path, { method: 'DELETE', query: { uploadId: this.id } });
  }
}

/** Begins an upload of the output's `file` and withdraws it, which needs the right to write and shows nothing. */
export async function checkWritable(
  output: string,
  file: string,
  signal?: AbortSignal,
): Promise<void> {
  const [bucket, { key }] = [new Bucket({ signal }), splitBucket(file)];
  const { document } = await bucket.call(output, {
    method: 'POST',
    key,
    query: { uploads: '' },
    body: [],
  });
  const uploadId = textIn(document, 'UploadId');
  if (uploadId)
    await Promise.allSettled([bucket.call(file, { method: 'DELETE', query: { uploadId } })]);
}
