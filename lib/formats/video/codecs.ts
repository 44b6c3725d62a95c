/** The codec for each container, and the arguments that keep a stream's colours and shape. */
import type { Metadata } from '../common/metadata.js';
import { SCALER } from './ffmpeg.js';

type Video = Partial<NonNullable<Metadata['video']>>;

/** Containers for FFV1, which loses nothing. */
export const LOSSLESS = ['.mkv', '.avi', '.nut'];
const H264 = ['.mp4', '.m4v', '.mov', '.ts', '.mts', '.m2ts', '.flv'];

/** Close to transparent, at several times the size of FFmpeg's default quality. */
const RATE_FACTOR = '12';

/** A palette for each frame. Without one, FFmpeg dithers into 256 fixed colours. */
const GIF_FILTER =
  'split[a][b];[a]palettegen=stats_mode=single:reserve_transparent=0[p];[b][p]paletteuse=new=1:dither=none';

/** The names that the scaler has for the matrices of colour tags. Any other is taken for BT.601. */
const MATRICES: Partial<Record<string, string>> = {
  bt709: 'bt709',
  bt2020nc: 'bt2020',
  bt2020c: 'bt2020',
  smpte240m: 'smpte240m',
  fcc: 'fcc',
};

/** Where the option's name for a curve is not ffprobe's. */
const CURVES: Partial<Record<string, string>> = { bt470m: 'gamma22', bt470bg: 'gamma28' };

export interface Codec {
  args: string[];
  /** The parts of the metadata that it keeps. */
  keeps: string[];
}

export function channelsOf(shape: readonly number[]): number {
  return shape.length === 4 ? shape[2] : 1;
}

function option(name: string, value: string | number | undefined): string[] {
  return value === undefined ? [] : [name, String(value)];
}

/** The input's own sampling and depth where it was planar YUV. Every player shows 4:2:0, but it needs even sides. */
function yuvFormat(
  [rows, columns]: readonly number[],
  deep: boolean,
  usual: string,
  given = '',
): string {
  const [, sampling = usual, bits = '10le'] = /^yuvj?(42[02]|444)p(1[02]le)?$/.exec(given) ?? [];
  return `yuv${rows % 2 || columns % 2 ? '444' : sampling}p${deep ? bits : ''}`;
}

function hdrArguments(encoder: 'x264' | 'x265', { hdr }: Video): string[] {
  const [display, light] =
    encoder === 'x264' ? ['mastering-display', 'cll'] : ['master-display', 'max-cll'];
  const settings = [
    encoder === 'x265' && 'log-level=none',
    hdr?.display && `${display}=${hdr.display}`,
    hdr?.light && `${light}=${hdr.light}`,
  ].filter(Boolean);
  return option(`-${encoder}-params`, settings.join(':') || undefined);
}

/** The codecs to try, the one most like the input's first. Their options apply to the first video stream. */
export function codecsFor(
  extension: string,
  shape: readonly number[],
  deep: boolean,
  video: Video = {},
): Codec[] {
  const { colour = {}, aspect, fieldOrder } = video;
  const described = ['video:colour', 'video:aspect', 'video:fields'];
  const common = (...filters: string[]): string[] => [
    ...option('-color_primaries:v:0', colour.primaries),
    ...option('-color_trc:v:0', colour.transfer && (CURVES[colour.transfer] ?? colour.transfer)),
    ...option('-field_order:v:0', fieldOrder),
    '-filter:v:0',
    [
      `setsar=r=${aspect ?? 1}:max=65535`,
      ...(fieldOrder ? [`setfield=${fieldOrder.startsWith('t') ? 'tff' : 'bff'}`] : []),
      ...filters,
      // Recent versions take the tags from the frames alone.
      `setparams=color_primaries=${colour.primaries ?? 'auto'}:color_trc=${colour.transfer ?? 'auto'}`,
    ].join(),
  ];
  // Untagged video stays so, and keeps its numbers. New video is tagged, or large frames would be shown as BT.709.
  const wasYuv = video.pixelFormat?.startsWith('yuv') ?? false;
  const matrix = extension === '.y4m' ? undefined : wasYuv ? colour.matrix : 'smpte170m';
  const range = wasYuv ? colour.range : undefined;
  const yuv = (format: string): string[] => [
    ...common(
      `scale=out_color_matrix=${MATRICES[matrix ?? ''] ?? 'bt601'}:out_range=${range ?? 'tv'}:flags=${SCALER.encoding}`,
      `format=${format}`,
    ),
    ...option('-colorspace:v:0', matrix),
    ...option('-color_range:v:0', range),
    ...option('-chroma_sample_location:v:0', wasYuv ? colour.siting : undefined),
  ];
  const planar = yuv(yuvFormat(shape, deep, '420', video.pixelFormat));
  const interlaced = fieldOrder ? ['-flags:v:0', '+ildct+ilme'] : [];

  if (LOSSLESS.includes(extension))
    return [
      {
        args: ['-c:v:0', 'ffv1', ...common()],
        keeps: extension === '.mkv' ? [...described, 'video:times'] : ['video:aspect'],
      },
    ];
  if (extension === '.y4m') {
    const args = channelsOf(shape) === 1 ? common() : yuv(deep ? 'yuv444p16le' : 'yuv444p');
    return [{ args: [...args, '-strict', 'unofficial'], keeps: ['video:aspect', 'video:fields'] }];
  }
  if (extension === '.gif')
    return [
      {
        args: [
          ...common(GIF_FILTER),
          ...option('-loop', video.loops),
          ...option('-final_delay', video.lastDelay),
        ],
        keeps: ['video:times'],
      },
    ];
  if (extension === '.apng') return [{ args: common(), keeps: ['video:times', 'video:aspect'] }];
  if (extension === '.webm')
    return [
      {
        args: ['-c:v:0', 'libvpx-vp9', '-crf', RATE_FACTOR, '-b:v:0', '0', ...planar],
        keeps: [...described, 'video:times'],
      },
    ];
  if (!H264.includes(extension))
    return [{ args: ['-q:v:0', '2', ...common()], keeps: ['video:aspect'] }];

  const keeps = [...described, 'video:times'];
  if (channelsOf(shape) === 4)
    return [{ args: ['-c:v:0', 'prores_ks', ...interlaced, ...yuv('yuva444p10le')], keeps }];
  // With frames out of order, MP4 misjudges where an uneven video ends, and hides the last ones.
  const quality = ['-crf', RATE_FACTOR, ...(video.frameTimes ? ['-bf:v:0', '0'] : []), ...planar];
  const own: Partial<Record<string, Codec>> = {
    hevc: {
      args: [
        '-c:v:0',
        'libx265',
        ...quality,
        ...hdrArguments('x265', video),
        ...(/^\.m(p4|4v|ov)$/.test(extension) ? ['-tag:v:0', 'hvc1'] : []),
      ],
      keeps: [...keeps.filter((id) => id !== 'video:fields'), 'video:hdr'],
    },
    prores: {
      args: [
        '-c:v:0',
        'prores_ks',
        ...interlaced,
        ...yuv(yuvFormat(shape, true, '422', video.pixelFormat)),
      ],
      keeps,
    },
  };
  const h264 = {
    args: ['-c:v:0', 'libx264', ...quality, ...interlaced, ...hdrArguments('x264', video)],
    keeps: [...keeps, 'video:hdr'],
  };
  return [own[video.codec ?? ''] ?? [], h264].flat();
}
