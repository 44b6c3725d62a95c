/** Writes video, with the other streams of the file that it was read from. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { among } from '../carry/extras.js';
import { originOf } from '../carry/origin.js';
import type { Origin, OutputRequest, Writer } from '../common/format.js';
import { extensionOf } from '../common/recognise.js';
import { cannotHold } from '../storage/failures.js';
import { endOf, pictureByPicture } from '../storage/raw-array.js';
import { MemoryStore, type Store } from '../storage/store.js';
import { channelsOf, codecsFor, LOSSLESS, type Codec } from './codecs.js';
import { everyFrame, fileUrl, inputArguments, inStep, outputOf, pixelFormat } from './ffmpeg.js';
import { probe, ratioOf } from './probe.js';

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

/** A stream of the origin. Without a codec, it is encoded as the container prefers. */
interface Other {
  index: number;
  codec?: string;
}

const WAYS: Partial<Record<string, Other['codec'][]>> = {
  audio: ['copy', undefined],
  subtitle: ['copy', undefined, 'mov_text'],
};

interface Recipe {
  codec: Codec;
  origin?: { path: string; video: number };
  others: Other[];
}

function frameBytes({ shape, dtype = 'uint8' }: OutputRequest): number {
  return endOf({ shape: shape.slice(0, -1), dtype });
}

/** The frames' own times, where they have them and the container can keep them. */
function timesFor({ shape, metadata }: OutputRequest, { keeps }: Codec): number[] | undefined {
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

async function encode(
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
      ...(origin ? ['-map_metadata:s:0', `1:s:${origin.video}`, '-metadata:s:0', 'rotate='] : []),
    ],
    ...others.flatMap(({ index, codec: own }, place) => [
      ...['-map', `1:${index}`, `-map_metadata:s:${place + 1}`, `1:s:${index}`],
      ...(own ? [`-c:${place + 1}`, own] : []),
    ]),
    ...(await everyFrame(signal)),
    ...(times && video ? ['-enc_time_base:v:0', video.timeBase] : []),
    ...codec.args,
    // Without random identifiers, equal tensors give equal files.
    ...[...more, '-fflags', '+bitexact', '-y', fileUrl(path)],
    ...(others.length > 0 ? inStep(1) : []),
  ];
  await outputOf('ffmpeg', args, {
    input: times ? asIvf(frames, request, times) : frames.chunks(),
    signal,
  });
}

/** Which codecs an FFmpeg has, and which sizes and streams a container takes, is best learnt by trying. */
async function findRecipe(path: string, request: OutputRequest, origin?: Origin): Promise<Recipe> {
  const { shape, dtype, metadata, signal } = request;
  const folder = await mkdtemp(join(tmpdir(), 'tctv-'));
  const frame = new MemoryStore(path, Buffer.alloc(frameBytes(request)));
  let complaint = '';
  const firstThatWorks = async (recipes: readonly Recipe[]): Promise<Recipe | undefined> => {
    for (const recipe of recipes) {
      try {
        await encode(
          join(folder, `trial${extensionOf(path)}`),
          request,
          recipe,
          frame,
          recipe.origin ? ['-t', '10'] : [],
        );
        return recipe;
      } catch (error) {
        if (error instanceof TctvError || signal?.aborted || !(error instanceof Error)) throw error;
        complaint = error.message;
      }
    }
    return undefined;
  };
  try {
    const codecs = codecsFor(extensionOf(path), shape, dtype === 'uint16', metadata?.video);
    let recipe = await firstThatWorks(codecs.map((codec) => ({ codec, others: [] })));
    if (!recipe)
      throw new TctvError(
        'CANNOT_WRITE',
        `Cannot write ${path}: ${complaint}. Try .mkv, or a folder of frames.`,
      );
    if (!origin) return recipe;
    const { video, streams } = await probe(origin.path, signal);
    recipe = { ...recipe, origin: { path: origin.path, video: video.index } };
    for (const { index, codec_type: type } of streams.filter((stream) => stream !== video)) {
      const sofar: Recipe = recipe;
      const ways = WAYS[type] ?? ['copy'];
      recipe =
        (await firstThatWorks(
          ways.map((codec) => ({ ...sofar, others: [...sofar.others, { index, codec }] })),
        )) ?? sofar;
    }
    return recipe;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export const writer: Writer = {
  async capacity(path, request) {
    const { shape, metadata } = request;
    const extension = extensionOf(path);
    const isLossless = LOSSLESS.includes(extension);
    const allowed = isLossless ? [1, 3, 4] : [1, 3];
    if (shape.length < 3 || shape.length > 4 || !allowed.includes(channelsOf(shape))) {
      throw cannotHold(
        path,
        shape,
        `this video format holds frames of ${allowed.join(' or ')} channels`,
      );
    }
    const staysDeep =
      metadata?.video &&
      (request.dtype ?? metadata.dtype) === 'uint16' &&
      /^\.(mp4|m4v|mov|m?2?ts|webm|y4m)$/.test(extension);
    // Sound belongs only with as many frames as it came with.
    const found = await originOf(metadata);
    const origin =
      found?.metadata.format === 'video' && found.shape.at(-1) === shape.at(-1) ? found : undefined;
    const { codec, others } = await findRecipe(
      path,
      { ...request, dtype: staysDeep ? 'uint16' : 'uint8' },
      origin,
    );
    return {
      dtypes: isLossless || staysDeep ? ['uint8', 'uint16'] : ['uint8'],
      origin,
      keeps: among(
        'frameRate',
        ...codec.keeps.filter((id) => id !== 'video:times' || timesFor(request, codec)),
        origin && !['.y4m', '.gif', '.apng'].includes(extension) && 'origin:tags',
        ...others.map(({ index }) => `origin:${index}`),
      ),
      warnings: isLossless
        ? []
        : [`The codec of ${path} is lossy, so it will not hold the exact values. An .mkv would.`],
    };
  },
  async begin(output, staging) {
    const { path, shape, dtype, origin } = output;
    const array = await staging.spool({
      shape,
      dtype,
      order: pictureByPicture(shape, shape.length - 1),
    });
    const request = { ...output, signal: staging.signal };
    const finish = async (): Promise<void> =>
      encode(staging.pathFor(path), request, await findRecipe(path, request, origin), array.store);
    return { array, finish };
  },
};
