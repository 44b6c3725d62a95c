/** Reads video. */
import { extra, unkept } from '../carry/extras.js';
import type { Reader } from '../common/format.js';
import type { Extra, Metadata } from '../common/metadata.js';
import { pictureByPicture, type Layout } from '../storage/raw-array.js';
import type { Input } from '../storage/input.js';
import { fill } from '../storage/store.js';
import { SCALER, everyFrame, inputArguments, pixelFormat, run } from './ffmpeg.js';
import {
  annotationsOf,
  listFrames,
  probe,
  ratioOf,
  sideDataOf,
  type Frames,
  type Probe,
  type Stream,
} from './probe.js';

type Video = NonNullable<Metadata['video']>;

/** A GIF's count of loops follows its first palette. */
const GIF_HEAD_BYTES = 2048;

const STREAM_NAMES: Partial<Record<string, string>> = {
  audio: 'the sound',
  subtitle: 'the subtitles',
  attachment: 'the attachments',
};

function known(value?: string): string | undefined {
  return value && !['unknown', 'unspecified', 'reserved', 'progressive'].includes(value)
    ? value
    : undefined;
}

/** The frames' times, unless the rate gives them to within a tick. */
function unevenTimes(
  { times }: Frames,
  { time_base: timeBase }: Stream,
  rate = NaN,
): number[] | undefined {
  const step = 1 / (rate * ratioOf(timeBase));
  const slack = Math.min(1, step / 2);
  const isEven = times.every((time, index) => Math.abs(time - times[0] - index * step) <= slack);
  const rise = times.every((time, index) => index === 0 || time > times[index - 1]);
  return isEven || !rise ? undefined : times.map((time) => time - times[0]);
}

async function hdrOf(
  path: string,
  stream: Stream,
  signal?: AbortSignal,
): Promise<{ hdr: Video['hdr']; extras: Extra[] }> {
  const all = await sideDataOf(path, stream, signal);
  const [mastering, levels] = ['red_x', 'max_content'].map((field) =>
    all.find((it) => field in it),
  );
  // In the units of H.265's SEI message.
  const point = (name: string): string =>
    ['x', 'y'].map((axis) => Math.round(50000 * ratioOf(mastering?.[`${name}_${axis}`]))).join();
  const luminance = ['max', 'min'].map((end) =>
    Math.round(10000 * ratioOf(mastering?.[`${end}_luminance`])),
  );
  const display =
    mastering &&
    `G(${point('green')})B(${point('blue')})R(${point('red')})WP(${point('white_point')})L(${luminance.join()})`;
  const light = levels && `${levels.max_content},${levels.max_average}`;
  const others = all
    .map((it) => it.side_data_type)
    .filter((type) => /DOVI|Dolby|Dynamic|Spherical|Stereo/i.test(type));
  const hdr = (display ?? light) ? { display, light } : undefined;
  return {
    hdr,
    extras: [
      ...(hdr ? [extra('video:hdr', 'the HDR mastering data')] : []),
      ...[...new Set(others)].map(unkept),
    ],
  };
}

function extrasOf(found: Probe, own: Video): Extra[] {
  const { video, streams } = found;
  const facts = {
    colour:
      (own.colour.primaries ?? own.colour.transfer) &&
      'the colour tags (primaries and transfer curve)',
    aspect: own.aspect && 'the pixel aspect',
    fields: own.fieldOrder && 'the field order',
    times: own.frameTimes && 'the frame times',
  };
  return [
    ...streams
      .filter((stream) => stream !== video)
      .map(({ index, codec_type: type }) =>
        extra(`origin:${index}`, STREAM_NAMES[type] ?? `another ${type} stream`),
      ),
    ...annotationsOf(found),
    // VP8 and VP9 keep it in a second stream, which FFmpeg's own decoders skip.
    ...(Object.keys(video.tags ?? {}).some((name) => /^alpha_mode$/i.test(name))
      ? [unkept('the transparency')]
      : []),
    ...Object.entries(facts).flatMap(([id, name]) => (name ? extra(`video:${id}`, name) : [])),
  ];
}

/** Gives a GIF's count of loops. FFmpeg says nothing of one that is cut short, so this warns. */
async function inspectGif(input: Input): Promise<number> {
  const file = await input.open();
  const [head, tail] = await Promise.all(
    [0, Math.max(0, file.size - GIF_HEAD_BYTES)].map(async (at) =>
      (await file.readUpTo(at, GIF_HEAD_BYTES)).toString('latin1'),
    ),
  );
  if (!/\0;[\s\0]*$/.test(tail))
    input.warnings.push(`${input.path} ends before its trailer. Check that no frame is missing.`);
  const at = head.indexOf('NETSCAPE2.0');
  return at < 0 ? -1 : head.charCodeAt(at + 13) + 256 * head.charCodeAt(at + 14);
}

export const reader: Reader = {
  async open(input) {
    const { path, signal } = input;
    input.files.push(path);
    const found = await probe(path, signal);
    const { video: stream, pixels } = found;
    const onComplaint = (complaint: string): void => {
      input.warnings.push(
        `FFmpeg decoded ${path} with complaints, first "${complaint}". Check that no frame is missing or garbled.`,
      );
    };
    const frames = await listFrames(path, stream, { signal, onComplaint });

    const { flags, components } = pixels;
    const isGif = stream.codec_name === 'gif';
    // FFmpeg gives every GIF and every palette an alpha channel, used or not.
    const alpha = flags.alpha === 1 && flags.palette === 0 && !isGif;
    const channels = alpha ? 4 : pixels.nb_components === 1 && flags.palette === 0 ? 1 : 3;
    const deep = (components?.[0].bit_depth ?? 8) > 8;
    const shape = [
      frames.rows,
      frames.columns,
      ...(channels > 1 ? [channels] : []),
      frames.times.length,
    ];
    const layout: Layout = {
      shape,
      dtype: deep ? 'uint16' : 'uint8',
      order: pictureByPicture(shape, shape.length - 1),
    };

    const rates = [stream.avg_frame_rate, stream.r_frame_rate]
      .map(ratioOf)
      .filter((it) => it > 0 && it < Infinity);
    const frameRate = rates.find((rate) => !unevenTimes(frames, stream, rate)) ?? rates.at(0);
    const { hdr, extras } = await hdrOf(path, stream, signal);
    const video: Video = {
      codec: stream.codec_name ?? '',
      pixelFormat: pixels.name,
      colour: {
        matrix: known(stream.color_space),
        range: known(stream.color_range),
        primaries: known(stream.color_primaries),
        transfer: known(stream.color_transfer),
        siting: known(stream.chroma_location),
      },
      hdr,
      aspect: frames.aspect,
      fieldOrder: known(stream.field_order),
      loops: isGif ? await inspectGif(input) : undefined,
      lastDelay:
        isGif && stream.duration_ts
          ? stream.duration_ts - Math.max(0, frames.times.at(-1) ?? 0)
          : undefined,
      timeBase: stream.time_base,
      start: frames.times.at(0) ?? 0,
      frameTimes: unevenTimes(frames, stream, frameRate),
    };

    const decoding = [
      ...inputArguments(path),
      ...['-map', `0:${stream.index}`, ...(await everyFrame(signal)), '-vf', 'setpts=N/TB'],
      ...(input.options.skip?.accurateColours ? [] : ['-sws_flags', SCALER.decoding]),
      ...['-f', 'rawvideo', '-pix_fmt', pixelFormat(channels, deep), '-'],
    ];
    return {
      source: input.unpacked(layout, ({ store }) =>
        fill(
          store,
          run('ffmpeg', decoding, { signal, onComplaint: () => undefined }),
          path,
          signal,
        ),
      ),
      isOrigin: true,
      metadata: {
        format: 'video',
        dtype: layout.dtype,
        kind: 'video',
        colour: channels > 1 || undefined,
        alpha: alpha || undefined,
        frameRate,
        extras: [...extrasOf(found, video), ...extras],
        video,
      },
    };
  },
};
