/** Writes video. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { entryCount } from '../../core/tensor.js';
import type { OutputRequest, Writer } from '../common/format.js';
import { extensionOf } from '../common/recognise.js';
import { cannotHold } from '../storage/failures.js';
import { pictureByPicture } from '../storage/raw-array.js';
import { fileUrl, outputOf, pixelFormat } from './ffmpeg.js';

const DEFAULT_FRAME_RATE = 25;

/** Containers for FFV1, which loses nothing. */
const LOSSLESS = ['.mkv', '.avi', '.nut'];
const H264 = ['.mp4', '.m4v', '.mov', '.ts', '.mts', '.m2ts', '.flv'];

/** Close to transparent, at several times the size of FFmpeg's default quality. */
const RATE_FACTOR = '12';

function channelsOf(shape: readonly number[]): number {
  return shape.length === 4 ? shape[2] : 1;
}

function codecArguments(extension: string, shape: readonly number[]): string[] {
  if (LOSSLESS.includes(extension)) return ['-c:v', 'ffv1'];
  if (extension === '.y4m') return ['-pix_fmt', channelsOf(shape) === 1 ? 'gray' : 'yuv444p'];
  // Every player shows 4:2:0, but it needs even sides. Untagged, large frames would be shown as BT.709.
  const colours = [
    '-pix_fmt',
    shape[0] % 2 || shape[1] % 2 ? 'yuv444p' : 'yuv420p',
    '-colorspace',
    'smpte170m',
  ];
  if (H264.includes(extension)) return ['-c:v', 'libx264', '-crf', RATE_FACTOR, ...colours];
  if (extension === '.webm')
    return ['-c:v', 'libvpx-vp9', '-crf', RATE_FACTOR, '-b:v', '0', ...colours];
  return ['-q:v', '2'];
}

async function encode(
  path: string,
  { shape, dtype, metadata, signal }: OutputRequest,
  input: AsyncIterable<Buffer> | Buffer[],
): Promise<void> {
  const args = [
    ...['-f', 'rawvideo', '-pix_fmt', pixelFormat(channelsOf(shape), dtype === 'uint16')],
    ...[
      '-video_size',
      `${shape[1]}x${shape[0]}`,
      '-framerate',
      String(metadata?.frameRate ?? DEFAULT_FRAME_RATE),
      '-i',
      '-',
    ],
    ...codecArguments(extensionOf(path), shape),
    // Without random identifiers, equal tensors give equal files.
    ...['-fflags', '+bitexact', fileUrl(path)],
  ];
  await outputOf('ffmpeg', args, { input, signal });
}

/** Which codecs an FFmpeg has, and which sizes and rates they take, is best learnt by trying. */
async function tryOneFrame(path: string, request: OutputRequest): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'tctv-'));
  try {
    const frame = Buffer.alloc(entryCount(request.shape.slice(0, -1)));
    await encode(join(folder, `trial${extensionOf(path)}`), { ...request, dtype: 'uint8' }, [
      frame,
    ]);
  } catch (error) {
    if (error instanceof TctvError || !(error instanceof Error)) throw error;
    throw new TctvError(
      'CANNOT_WRITE',
      `Cannot write ${path}: ${error.message}. Try .mkv, or a folder of frames.`,
    );
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export const writer: Writer = {
  async capacity(path, request) {
    const { shape } = request;
    const isLossless = LOSSLESS.includes(extensionOf(path));
    const allowed = isLossless ? [1, 3, 4] : [1, 3];
    if (shape.length < 3 || shape.length > 4 || !allowed.includes(channelsOf(shape))) {
      throw cannotHold(
        path,
        shape,
        `this video format holds frames of ${allowed.join(' or ')} channels`,
      );
    }
    await tryOneFrame(path, request);
    return isLossless
      ? { dtypes: ['uint8', 'uint16'] }
      : {
          dtypes: ['uint8'],
          warnings: [
            `The codec of ${path} is lossy, so it will not hold the exact values. An .mkv would.`,
          ],
        };
  },
  async begin(output, staging) {
    const { path, shape, dtype } = output;
    const array = await staging.spool({
      shape,
      dtype,
      order: pictureByPicture(shape, shape.length - 1),
    });
    return {
      array,
      finish: () =>
        encode(staging.pathFor(path), { ...output, signal: staging.signal }, array.store.chunks()),
    };
  },
};
