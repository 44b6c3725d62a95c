/** The work of `tctv demo`. */
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Tensor } from '../core/tensor.js';
import { psnr } from '../evaluation/index.js';
import { readTensor, writeTensor, type NumberArray } from '../formats/index.js';
import { guarded } from '../formats/storage/failures.js';
import { recoverFile } from '../jobs/recover-file.js';
import { damageFile } from './damage-file.js';
import { withProgress } from './progress-bar.js';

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
    const fileFor = (suffix: string): string => join(folder, `${photograph}-${suffix}`);
    const original = fileURLToPath(new URL(`../../assets/${photograph}.png`, import.meta.url));
    const input = fileFor('damaged.png');
    const observed = task === 'complete' ? fileFor('observed.png') : undefined;
    const output = fileFor('repaired.png');
    const picture = fileFor('before-after.png');
    const report = fileFor('report.html');

    await damageFile(original, { ...harm, output: input, mask: observed, force, signal });
    const { seconds } = await withProgress((onProgress) =>
      recoverFile({ task, input, observed, output, report, force, signal, onProgress }),
    );

    const [truth, before, after] = await Promise.all(
      [original, input, output].map((path) => readTensor(path)),
    );
    await writeTensor(picture, sideBySide([before, after]), { force, signal });
    repairs.push({
      photograph,
      damage: label,
      psnrBefore: await psnr(before, truth),
      psnr: await psnr(after, truth),
      seconds,
      picture,
      report,
    });
  }
  return repairs;
}
