/** The work of `tctv demo`. */
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inPackage } from '../../core/package.js';
import type { Tensor } from '../../core/tensor.js';
import { psnr, type DamageOptions } from '../../evaluation/index.js';
import { readTensor, writeTensor, type NumberArray } from '../../formats/index.js';
import { guarded } from '../../formats/storage/failures.js';
import { recoverFile } from '../../jobs/recover-file.js';
import type { Task } from '../../models/problem.js';
import { damageFile } from '../damage-file.js';
import { withProgress } from '../progress-bar.js';
import { grainy, scratched, type Worn } from './wear.js';

interface Trial {
  photograph: string;
  /** Tells its files from those of the photograph's other trial. */
  name?: string;
  task: Task;
  label: string;
  harm: DamageOptions | ((truth: Tensor<NumberArray>) => Worn);
}

/** The paper's kinds of damage, and then real ones. */
const TRIALS: readonly Trial[] = [
  { photograph: 'astronaut', task: 'complete', label: '10% of values kept', harm: { keep: 0.1 } },
  { photograph: 'coffee', task: 'denoise', label: '20% outliers', harm: { impulse: 0.2 } },
  {
    photograph: 'astronaut',
    name: 'scratches',
    task: 'complete',
    label: 'scratches',
    harm: scratched,
  },
  {
    photograph: 'coffee',
    name: 'grain',
    task: 'denoise',
    label: 'camera-like noise',
    harm: grainy,
  },
];

const WHITE = 255;

/** Pixels between the panels of a picture. */
const GUTTER = 8;

export interface Repair {
  photograph: string;
  damage: string;
  /** With lost values counted as black. */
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
  for (const { photograph, name, task, label, harm } of TRIALS) {
    const fileFor = (suffix: string): string =>
      join(folder, [photograph, name, suffix].filter(Boolean).join('-'));
    const original = fileURLToPath(inPackage(`assets/${photograph}.png`));
    const input = fileFor('damaged.png');
    const observed = task === 'complete' ? fileFor('observed.png') : undefined;
    const output = fileFor('repaired.png');
    const picture = fileFor('before-after.png');
    const report = fileFor('report.html');

    const truth = await readTensor(original);
    if (typeof harm === 'function') {
      const worn = harm(truth);
      await writeTensor(input, worn.picture, { force, signal });
      if (observed && worn.observed) await writeTensor(observed, worn.observed, { force, signal });
    } else await damageFile(original, { ...harm, output: input, mask: observed, force, signal });
    const { seconds } = await withProgress((onProgress) =>
      recoverFile({ task, input, observed, output, report, force, signal, onProgress }),
    );

    const [before, after] = await Promise.all([input, output].map((path) => readTensor(path)));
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
