/** A video split into background and foreground: the two outputs of `denoise`. */
import { entryCount, formatShape, type Tensor } from '../../lib/core/tensor.js';
import { psnr } from '../../lib/evaluation/index.js';
import { denoise, type DenoiseOptions } from '../../lib/recovery/index.js';
import { table } from '../pages/page.js';
import type { Experiment } from './experiment.js';
import { contactSheet, photograph } from './pictures.js';

interface Split {
  options: DenoiseOptions;
  /** Of the background. */
  psnr: number;
  /** Of the foreground's pixels. */
  precision: number;
  recall: number;
}

const CHANNELS = 3;

/** A pixel is foreground if it was moved by this much in any channel. */
const VISIBLE = 0.05;

const SETTINGS: readonly DenoiseOptions[] = [
  { model: 'tnn' },
  { model: 'tctv' },
  { model: 'tctv', directions: [3] },
];

interface Video {
  video: Tensor;
  background: Tensor;
  /** One flag for each pixel of each frame. */
  covered: Uint8Array;
}

/** The astronaut's face, in a disc, crosses the coffee photograph, whose light slowly changes. */
async function film(side: number, frames: number): Promise<Video> {
  const [still, actor] = [await photograph('coffee', side), await photograph('astronaut', side)];
  const shape = [side, side, CHANNELS, frames];
  const [video, background] = [0, 1].map(() => ({
    data: new Float64Array(entryCount(shape)),
    shape,
  }));
  const covered = new Uint8Array(side * side * frames);
  const face = Math.round(0.23 * side) * side + Math.round(0.44 * side);
  for (let at = 0; at < covered.length; at++) {
    const [pixel, frame] = [Math.floor(at / frames), at % frames];
    const time = frame / frames;
    const down = Math.floor(pixel / side) - Math.round(side * (0.5 + 0.25 * Math.sin(7 * time)));
    const across = (pixel % side) - Math.round(side * time);
    covered[at] = Number(Math.hypot(down, across) < side / 10);
    for (let channel = 0; channel < CHANNELS; channel++) {
      const entry = (pixel * CHANNELS + channel) * frames + frame;
      const light = 0.9 + 0.1 * Math.cos(2 * Math.PI * time);
      background.data[entry] = light * still.data[pixel * CHANNELS + channel];
      video.data[entry] = covered[at]
        ? actor.data[(face + down * side + across) * CHANNELS + channel]
        : background.data[entry];
    }
  }
  return { video, background, covered };
}

function detection(
  { data, shape }: Tensor,
  covered: Uint8Array,
): Pick<Split, 'precision' | 'recall'> {
  const frames = shape[3];
  const flagged = new Uint8Array(covered.length);
  data.forEach((outlier, at) => {
    if (Math.abs(outlier) > VISIBLE)
      flagged[Math.floor(at / frames / CHANNELS) * frames + (at % frames)] = 1;
  });
  const count = (flags: Uint8Array): number => flags.reduce((sum, flag) => sum + flag, 0);
  const hits = count(flagged.map((flag, at) => flag & covered[at]));
  return { precision: hits / count(flagged), recall: hits / count(covered) };
}

function middleFrame({ data, shape }: Tensor): Tensor {
  const frames = shape[3];
  const frame = data.filter((_, at) => at % frames === frames >> 1);
  return { data: frame.map(Math.abs), shape: shape.slice(0, 3) };
}

export const foreground: Experiment<{ shape: readonly number[]; splits: Split[] }> = {
  name: 'foreground',

  async measure({ full, progress }, store) {
    const { video, background, covered } = await (full ? film(256, 100) : film(96, 30));
    const splits: Split[] = [];
    const sheet = [[middleFrame(background)], [middleFrame(video)]];
    for (const options of SETTINGS) {
      progress(splits.length, SETTINGS.length, JSON.stringify(options));
      const { tensor, outliers } = await denoise(video, {
        kind: 'video',
        tolerance: 3e-3,
        ...options,
      });
      splits.push({
        options,
        psnr: await psnr(tensor, background),
        ...detection(outliers, covered),
      });
      sheet[0].push(middleFrame(tensor));
      sheet[1].push(middleFrame(outliers));
    }
    await contactSheet('foreground.jpg', sheet, 144);
    await store.save({ shape: video.shape, splits });
  },

  present({ shape, splits }) {
    const rows = splits.map((split) => [
      `\`${JSON.stringify(split.options)}\``,
      split.psnr.toFixed(1),
      split.precision.toFixed(3),
      split.recall.toFixed(3),
    ]);
    return [
      `Size ${formatShape(shape)}.`,
      table(['Options', 'Background, dB', 'Foreground precision', 'Foreground recall'], rows),
      'On the left, the true background over a frame of the video. Then `tensor` over the magnitude of `outliers`, for each row of the table.',
      '![Backgrounds and foregrounds of one frame](paper/foreground.jpg)',
    ].join('\n\n');
  },
};
