/** Reads video. */
import type { Reader } from '../common/format.js';
import { unsupported } from '../storage/failures.js';
import { pictureByPicture, type Layout } from '../storage/raw-array.js';
import { fill } from '../storage/store.js';
import { inputArguments, isVideo, outputOf, pixelFormat, run } from './ffmpeg.js';

interface Probe {
  program_version: { version: string };
  pixel_formats: {
    name: string;
    nb_components: number;
    flags: { alpha: number; palette: number };
    components?: { bit_depth: number }[];
  }[];
  streams?: {
    codec_name: string;
    width: number;
    height: number;
    pix_fmt?: string;
    nb_read_frames?: string;
    avg_frame_rate: string;
    r_frame_rate: string;
    side_data_list?: { rotation?: number }[];
  }[];
}

/** The first video stream that is not cover art. */
const STREAM = 'V:0';

function rateOf(fraction: string): number | undefined {
  const [frames, seconds] = fraction.split('/').map(Number);
  return frames > 0 && seconds > 0 ? frames / seconds : undefined;
}

export const reader: Reader = {
  async open(input) {
    const { path, signal } = input;
    input.files.push(path);
    const noVideo = unsupported(
      path,
      'it holds no video',
      'Give a video file, or a folder of frames',
    );
    if (!(await isVideo(path, signal))) throw noVideo;
    // Containers misstate or omit the number of frames, so they are decoded once to count them.
    const query = [
      '-select_streams',
      STREAM,
      '-count_frames',
      '-show_streams',
      '-show_pixel_formats',
      '-show_program_version',
      '-of',
      'json',
    ];
    const probe = JSON.parse(
      await outputOf('ffprobe', [...query, ...inputArguments(path)], { signal }),
    ) as Probe;
    const stream = probe.streams?.at(0);
    const pixels = probe.pixel_formats.find(({ name }) => name === stream?.pix_fmt);
    if (!stream || !pixels) throw noVideo;

    const { flags, components } = pixels;
    // FFmpeg gives every GIF and every palette an alpha channel, used or not.
    const alpha = flags.alpha === 1 && flags.palette === 0 && stream.codec_name !== 'gif';
    const channels = alpha ? 4 : pixels.nb_components === 1 && flags.palette === 0 ? 1 : 3;
    const deep = (components?.[0].bit_depth ?? 8) > 8;
    const turned = stream.side_data_list?.some(
      ({ rotation = 0 }) => Math.abs(Math.round(rotation)) % 180 === 90,
    );
    const sides = turned ? [stream.width, stream.height] : [stream.height, stream.width];
    const shape = [
      ...sides,
      ...(channels > 1 ? [channels] : []),
      Number(stream.nb_read_frames ?? 0),
    ];
    const layout: Layout = {
      shape,
      dtype: deep ? 'uint16' : 'uint8',
      order: pictureByPicture(shape, shape.length - 1),
    };

    // Each frame once, whatever its time. The option was renamed in FFmpeg 5.1.
    const isOld = parseFloat(probe.program_version.version.replace(/^n/, '')) < 5.1;
    const frames = [
      '-map',
      `0:${STREAM}`,
      isOld ? '-vsync' : '-fps_mode',
      'passthrough',
      '-vf',
      'setpts=N/TB',
    ];
    const raw = ['-f', 'rawvideo', '-pix_fmt', pixelFormat(channels, deep), '-'];
    return {
      source: input.unpacked(layout, ({ store }) =>
        fill(
          store,
          run('ffmpeg', [...inputArguments(path), ...frames, ...raw], { signal }),
          path,
          signal,
        ),
      ),
      metadata: {
        format: 'video',
        dtype: layout.dtype,
        kind: 'video',
        colour: channels > 1 || undefined,
        alpha: alpha || undefined,
        frameRate: rateOf(stream.avg_frame_rate) ?? rateOf(stream.r_frame_rate),
      },
    };
  },
};
