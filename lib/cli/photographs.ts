/** The work of `tctv demo`. */
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Tensor } from '../core/tensor.js';
import { damage, psnr } from '../evaluation/index.js';
import { guarded } from '../formats/failures.js';
import { readTensor, writeTensor, type NumberArray } from '../formats/index.js';
import { recoverFile } from '../jobs/recover-file.js';
import { withProgress } from './progress.js';

const TRIALS = [
  { photograph: 'astronaut', task: 'complete', label: '10% of values kept', harm: { keep: 0.1 } },
  { photograph: 'coffee', task: 'denoise', label: '20% outliers', harm: { impulse: 0.2 } },
] as const;

const WHITE = 255;

/** Pixels between the panels of a picture. */
const GUTTER = 8;

export interface Repair {
  photograph: string;
  damage: string;
  /** With the gaps counted as black. */
  psnrBefore: number;
  psnr: number;
  seconds: number;
  /** The paths of the before-and-after picture and of the HTML report. */
  picture: string;
  report: string;
}

function sideBySide(panels: readonly Tensor<NumberArray>[]): Tensor<Uint8Array> {
  const [rows, columns, channels] = panels[0].shape;
  const width = panels.length * (columns + GUTTER) - GUTTER;
  const data = new Uint8Array(rows * width * channels).fill(WHITE);
  for (const [index, panel] of panels.entries()) {
    for (let row = 0; row < rows; row++) {
      const line = panel.data.subarray(row * columns * channels, (row + 1) * columns * channels);
      data.set(line, (row * width + index * (columns + GUTTER)) * channels);
    }
  }
  return { data, shape: [rows, width, channels] };
}

/** Damages each shipped photograph and repairs it from file to file, as the commands would. */
export async function repairPhotographs(
  folder: string,
  force: boolean,
  signal?: AbortSignal,
): Promise<Repair[]> {
  await guarded('write', folder, signal, () => mkdir(folder, { recursive: true }));
  const repairs: Repair[] = [];
  for (const { photograph, task, label, harm } of TRIALS) {
    const [input, output, picture, report] = [
      'damaged.npy',
      'repaired.png',
      'before-after.png',
      'report.html',
    ].map((suffix) => join(folder, `${photograph}-${suffix}`));

    const asset = new URL(`../../assets/${photograph}.png`, import.meta.url);
    const truth = await readTensor(fileURLToPath(asset));
    const damaged = await damage(truth, { ...harm, seed: 1 });
    await writeTensor(input, damaged, { dtype: 'float32', force, signal });
    const { seconds } = await withProgress((onProgress) =>
      recoverFile({ task, input, output, report, dtype: 'uint8', force, signal, onProgress }),
    );

    const before = { data: new Uint8ClampedArray(damaged.data), shape: truth.shape };
    const after = await readTensor(output);
    await writeTensor(picture, sideBySide([before, after]), { force, signal });
    repairs.push({
      photograph,
      damage: label,
      psnrBefore: await psnr(before, truth, { peak: WHITE }),
      psnr: await psnr(after, truth, { peak: WHITE }),
      seconds,
      picture,
      report,
    });
  }
  return repairs;
}
