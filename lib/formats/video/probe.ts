/** What a video file holds, as ffprobe and a first decoding tell. */
import { TctvError } from '../../core/errors.js';
import { extra } from '../carry/extras.js';
import type { Extra } from '../common/metadata.js';
import { corrupt, unsupported } from '../storage/failures.js';
import { everyFrame, inputArguments, inStep, outputOf } from './ffmpeg.js';

type SideData = Partial<Record<string, string | number>> & { side_data_type: string };

export interface Stream {
  index: number;
  codec_type: string;
  codec_name?: string;
  codec_tag_string?: string;
  pix_fmt?: string;
  time_base: string;
  avg_frame_rate: string;
  r_frame_rate: string;
  color_space?: string;
  color_range?: string;
  color_primaries?: string;
  color_transfer?: string;
  chroma_location?: string;
  field_order?: string;
  duration_ts?: number;
  tags?: Record<string, string>;
  disposition: { attached_pic: number };
  side_data_list?: SideData[];
}

export interface PixelFormat {
  name: string;
  nb_components: number;
  flags: { alpha: number; palette: number };
  components?: { bit_depth: number }[];
}

export interface Probe {
  /** The first video stream that is not cover art. */
  video: Stream;
  pixels: PixelFormat;
  streams: Stream[];
  hasChapters: boolean;
  tags: string[];
}

/** What every muxer writes afresh. */
const OWN_TAGS = /^(major_brand|minor_version|compatible_brands|encoder|software)$/i;

const ignore = (): void => undefined;

export async function probe(path: string, signal?: AbortSignal): Promise<Probe> {
  const noVideo = unsupported(
    path,
    'it holds no video',
    'Give a video file, or a folder of frames',
  );
  const query = [
    '-show_streams',
    '-show_format',
    '-show_chapters',
    '-show_pixel_formats',
    '-of',
    'json',
  ];
  const text = await outputOf('ffprobe', [...query, ...inputArguments(path)], {
    signal,
    onComplaint: ignore,
  }).catch((error: Error) => Promise.reject(/whitelist/i.test(error.message) ? noVideo : error));
  const found = JSON.parse(text) as {
    streams: Stream[];
    chapters: unknown[];
    format: { tags?: object };
    pixel_formats: PixelFormat[];
  };
  const video = found.streams.find(
    (it) => it.codec_type === 'video' && !it.disposition.attached_pic,
  );
  const pixels = found.pixel_formats.find(({ name }) => name === video?.pix_fmt);
  if (!video || !pixels) throw noVideo;
  return {
    video,
    pixels,
    // The muxer makes its own tracks for the timecode and the chapters.
    streams: found.streams.filter(
      (it) => it.codec_type !== 'data' || !['tmcd', 'text'].includes(it.codec_tag_string ?? ''),
    ),
    hasChapters: found.chapters.length > 0,
    tags: Object.keys(found.format.tags ?? {}).filter((name) => !OWN_TAGS.test(name)),
  };
}

/** The file's chapters and tags, as parts that an output may keep. */
export function annotationsOf({ hasChapters, tags }: Probe): Extra[] {
  return [
    ...(hasChapters ? [extra('origin:chapters', 'the chapters')] : []),
    ...tags.map((name) => extra(`origin:tag:${name.toLowerCase()}`, `the tag ${name}`)),
  ];
}

/** What the stream and its first frame say of HDR, which is in either. */
export async function sideDataOf(
  path: string,
  video: Stream,
  signal?: AbortSignal,
): Promise<SideData[]> {
  const own = video.side_data_list ?? [];
  if (!['smpte2084', 'arib-std-b67'].includes(video.color_transfer ?? '')) return own;
  const query = [
    '-select_streams',
    String(video.index),
    '-read_intervals',
    '%+#1',
    '-show_frames',
    '-of',
    'json',
  ];
  const text = await outputOf('ffprobe', [...query, ...inputArguments(path)], {
    signal,
    onComplaint: ignore,
  });
  const { frames = [] } = JSON.parse(text) as { frames?: Pick<Stream, 'side_data_list'>[] };
  return [...own, ...(frames.at(0)?.side_data_list ?? [])];
}

export interface Frames {
  rows: number;
  columns: number;
  aspect?: string;
  /** In ticks of the stream's time base. */
  times: number[];
}

/** Containers misstate the number of frames, and FFmpeg turns and crops them, so they are decoded once. */
export async function listFrames(
  path: string,
  { index, time_base: timeBase }: Stream,
  options: { signal?: AbortSignal; onComplaint: (complaint: string) => void },
): Promise<Frames> {
  const frames = [
    '-map',
    `0:${index}`,
    ...(await everyFrame(options.signal)),
    '-enc_time_base',
    timeBase,
  ];
  const list = await outputOf(
    'ffmpeg',
    [...inputArguments(path), ...frames, '-autoscale', '0', '-f', 'framecrc', '-', ...inStep(0)],
    options,
  );
  const lines = [...list.matchAll(/^0,.*?,\s*(-?\d+),.*?,\s*(\d+),/gm)];
  if (lines.length === 0) throw corrupt(path, 'none of its frames can be decoded');
  const changed = lines.findIndex(([, , bytes]) => bytes !== lines[0][2]);
  if (changed >= 0) {
    throw new TctvError(
      'AMBIGUOUS_FILE',
      `The frames of ${path} change size at frame ${changed + 1}. Cut it there, or scale it to one size with ffmpeg -vf scale.`,
    );
  }
  const [columns, rows] = /^#dimensions 0: (\d+)x(\d+)/m.exec(list)?.slice(1).map(Number) ?? [0, 0];
  const aspect = /^#sar 0: ([1-9]\d*\/\d+)/m.exec(list)?.[1];
  return {
    rows,
    columns,
    aspect: ratioOf(aspect) === 1 ? undefined : aspect,
    times: lines.map(([, time]) => Number(time)),
  };
}

/** The value of a fraction such as 30000/1001. */
export function ratioOf(fraction: string | number = ''): number {
  const [numerator, denominator = 1] = String(fraction).split('/').map(Number);
  return numerator / denominator;
}
