/** One run of FFmpeg that encodes frames, and copies other streams beside them. */
import type { OutputRequest } from '../common/format.js';
import { endOf } from '../storage/raw-array.js';
import type { Store } from '../storage/store.js';
import { channelsOf, type Codec } from './codecs.js';
import { everyFrame, fileUrl, inputArguments, inStep, outputOf, pixelFormat } from './ffmpeg.js';
import { ratioOf } from './probe.js';

const DEFAULT_FRAME_RATE = 25;

/** FFmpeg's tags for raw frames, by its name for them. */
const RAW_TAGS: Record<string, string> = {
  gray: 'Y800',
  gray16le: 'Y1\0\x10',
  rgb24: 'RGB\x18',
  rgb48le: 'RGB\x30',
  rgba: 'RGBA',
  rgba64le: 'RBA\x40',
};

/** Tags of the video stream that are false of the new one. */
const UNTRUE_TAGS = ['rotate', 'alpha_mode'];

/** A stream of the origin. Without a codec, it is encoded as the container prefers. */
export interface Other {
  index: number;
  codec?: string;
}

export interface Recipe {
  codec: Codec;
  origin?: { path: string; video: number };
  others: Other[];
  /** Has QuickTime store tags under their own names. Otherwise it drops those that it does not know. */
  namesTags?: boolean;
}

export function frameBytes({ shape, dtype = 'uint8' }: OutputRequest): number {
  return endOf({ shape: shape.slice(0, -1), dtype });
}

/** The frames' own times, where they have them and the container can keep them. */
export function timesFor(
  { shape, metadata }: OutputRequest,
  { keeps }: Codec,
): number[] | undefined {
  const times = metadata?.video?.frameTimes;
  return keeps.includes('video:times') && times?.length === shape.at(-1) ? times : undefined;
}

/** IVF is the plainest container that gives each frame a time. */
async function* asIvf(
  frames: Store,
  request: OutputRequest,
  times: readonly number[],
): AsyncGenerator<Buffer> {
  const { shape, dtype, metadata } = request;
  const [seconds, ticks] = (metadata?.video?.timeBase ?? '').split('/').map(Number);
  const header = Buffer.from(
    `DKIF\0\0\x20\0${RAW_TAGS[pixelFormat(channelsOf(shape), dtype === 'uint16')]}`.padEnd(
      32,
      '\0',
    ),
    'latin1',
  );
  header.writeUInt16LE(shape[1], 12);
  header.writeUInt16LE(shape[0], 14);
  header.writeUInt32LE(ticks, 16);
  header.writeUInt32LE(seconds, 20);
  yield header;
  const bytes = frameBytes(request);
  for (let frame = 0; frame * bytes < frames.size; frame++) {
    const start = Buffer.alloc(12);
    start.writeUInt32LE(bytes);
    start.writeBigInt64LE(BigInt(times[frame]), 4);
    yield start;
    yield* frames.chunks(frame * bytes, bytes);
  }
}

export async function encode(
  path: string,
  request: OutputRequest,
  recipe: Recipe,
  frames: Store,
  more: string[] = [],
): Promise<void> {
  const {
    shape,
    dtype,
    metadata: { frameRate = DEFAULT_FRAME_RATE, video } = {},
    signal,
  } = request;
  const { codec, origin, others } = recipe;
  // Beside the sound, the first frame comes as late as it did.
  const delay = video && others.length > 0 ? video.start * ratioOf(video.timeBase) : 0;
  const isTimed = video && delay !== 0 && codec.keeps.includes('video:times');
  const even = isTimed
    ? Array.from({ length: shape[shape.length - 1] }, (_, frame) =>
        Math.round(frame / frameRate / ratioOf(video.timeBase)),
      )
    : undefined;
  const times = timesFor(request, codec) ?? even;
  const raw = [
    '-pix_fmt',
    pixelFormat(channelsOf(shape), dtype === 'uint16'),
    '-video_size',
    `${shape[1]}x${shape[0]}`,
  ];
  const args = [
    ...(times
      ? ['-f', 'ivf', '-c:v', 'rawvideo']
      : ['-f', 'rawvideo', ...raw, '-framerate', String(frameRate)]),
    ...['-itsoffset', delay.toFixed(6), '-i', '-'],
    ...(origin ? [...inputArguments(origin.path), '-map_metadata', '1', '-map_chapters', '1'] : []),
    ...[
      '-map',
      '0:0',
      ...(origin
        ? [
            '-map_metadata:s:0',
            `1:s:${origin.video}`,
            ...UNTRUE_TAGS.flatMap((name) => ['-metadata:s:0', `${name}=`]),
          ]
        : []),
    ],
    ...others.flatMap(({ index, codec: own }, place) => [
      ...['-map', `1:${index}`, `-map_metadata:s:${place + 1}`, `1:s:${index}`],
      ...(own ? [`-c:${place + 1}`, own] : []),
    ]),
    ...(await everyFrame(signal)),
    ...(times && video ? ['-enc_time_base:v:0', video.timeBase] : []),
    ...codec.args,
    ...(recipe.namesTags ? ['-movflags', '+use_metadata_tags'] : []),
    // Without random identifiers, equal tensors give equal files.
    ...[...more, '-fflags', '+bitexact', '-y', fileUrl(path)],
    ...(others.length > 0 ? inStep(1) : []),
  ];
  await outputOf('ffmpeg', args, {
    input: times ? asIvf(frames, request, times) : frames.chunks(),
    signal,
    // FFmpeg repeats what it said of a flawed origin when that was read.
    onComplaint: origin && (() => undefined),
  });
}
