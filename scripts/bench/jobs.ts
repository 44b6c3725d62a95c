/** Jobs of the size that users have: a scratched photograph, and a cube on workers. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import sharp from 'sharp';
import { median } from '../../lib/core/statistics.js';
import type { Tensor } from '../../lib/core/tensor.js';
import { normal, uniform } from '../../lib/evaluation/random.js';
import * as ours from '../../lib/index.js';
import { table } from '../pages/page.js';
import { readScene } from './cases.js';
import { complete, inFolder, onWorkers, writeInput } from './command.js';
import { mirroredTo } from './mirror.js';
import { beside, PYTHON } from './processes.js';
import { times } from './speed.js';

const PHOTOGRAPH = { rows: 3000, columns: 4000, enlarged: 3, noise: 2, scratched: 0.003 };

/** Straight lines of 200 to 900 pixels, 2 to 5 wide. */
function scratches(): Uint8Array {
  const { rows, columns, scratched } = PHOTOGRAPH;
  const mask = new Uint8Array(rows * columns);
  const draw = uniform(0, 0);
  for (let line = 0, count = 0; count < scratched * mask.length; line++) {
    const [top, left, turn, length] = [0, 1, 2, 3].map((k) => draw(4 * line + k));
    const [down, across] = [Math.sin(2 * Math.PI * turn), Math.cos(2 * Math.PI * turn)];
    for (let along = 0; along < 200 + 700 * length; along += 0.5) {
      for (let aside = 0; aside <= 1 + (line % 4); aside += 0.5) {
        const row = Math.floor(top * rows + along * down + aside * across);
        const column = Math.floor(left * columns + along * across - aside * down);
        if (row < 0 || row >= rows || column < 0 || column >= columns) continue;
        count += Number(!mask[row * columns + column]);
        mask[row * columns + column] = 255;
      }
    }
  }
  return mask;
}

/** Enlarged, since a camera's picture is smoother than a thumbnail, and with a camera's noise. */
async function photograph(): Promise<Tensor<Uint8ClampedArray>> {
  const { rows, columns, enlarged, noise } = PHOTOGRAPH;
  const small = mirroredTo(await readScene('astronaut'), [
    rows / enlarged,
    Math.ceil(columns / enlarged),
    3,
  ]);
  const raw = { height: small.shape[0], width: small.shape[1], channels: 3 } as const;
  const bytes = Uint8ClampedArray.from(small.data, (value) => 255 * value);
  const large = await sharp(bytes, { raw }).resize(columns, rows).raw().toBuffer();
  const gauss = normal(0, 1);
  const data = new Uint8ClampedArray(large).map((value, i) => value + noise * gauss(i));
  return { data, shape: [rows, columns, 3] };
}

async function scratchedPhotograph(folder: string): Promise<string[]> {
  const [input, maskFile, ...outputs] = ['in.jpg', 'mask.png', 'ours.jpg', 'theirs.jpg'].map(
    (name) => join(folder, name),
  );
  const [truth, mask] = [await photograph(), scratches()];
  await ours.writeTensor(input, truth);
  await ours.writeTensor(maskFile, { data: mask, shape: truth.shape.slice(0, 2) });
  const seconds: number[][] = [[], []];
  for (let turn = 0; turn < 5; turn++) {
    seconds[0].push((await complete(input, outputs[0], '--missing', maskFile)).seconds);
    const began = performance.now();
    execFileSync(PYTHON, [beside('telea.py'), input, maskFile, outputs[1]]);
    seconds[1].push((performance.now() - began) / 1000);
  }
  const cells = await Promise.all(
    outputs.map(async (output, i) => {
      const { data } = await ours.readTensor(output);
      let [squares, count] = [0, 0];
      for (let at = 0; at < data.length; at++) {
        if (!mask[Math.floor(at / 3)]) continue;
        squares += ((data[at] - truth.data[at]) / 255) ** 2;
        count++;
      }
      return `${median(seconds[i]).toFixed(2)} s, ${(-10 * Math.log10(squares / count)).toFixed(1)} dB`;
    }),
  );
  return [
    'a 4000 × 3000 JPEG with 0.3% scratched, the whole command',
    cells[0],
    `a script with OpenCV's Telea: ${cells[1]}`,
    `${times(median(seconds[0]) / median(seconds[1]))} the time`,
  ];
}

async function submitter(folder: string): Promise<string[]> {
  const [input, output] = ['in.npy', 'out.npy'].map((name) => join(folder, name));
  await writeInput(input, 'reno', [1500, 1670, 50], 0.1);
  const { processorSeconds, workerSeconds } = await onWorkers(2, folder, (...redis) =>
    complete(input, output, '--kind', 'hyperspectral', ...redis),
  );
  return [
    "`reno` at 500 MB, with 10% kept: the submitter's processor time",
    `${processorSeconds.toFixed(1)} s`,
    `two workers: ${workerSeconds.toFixed(0)} s`,
    `1/${(workerSeconds / processorSeconds).toFixed(0)}`,
  ];
}

export async function jobs(): Promise<string> {
  const rows = [await inFolder(scratchedPhotograph), await inFolder(submitter)];
  return table(['job', 'tctv', 'beside', 'ratio'], rows);
}
