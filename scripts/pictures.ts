/** Redraws the manual's pictures: a run of the demo, a light field, and a report. */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import sharp from 'sharp';
import { repairPhotographs, type Repair } from '../lib/cli/demo/photographs.js';
import { entryCount, type Tensor } from '../lib/core/tensor.js';
import { positionOf } from '../lib/core/window.js';
import { uniform } from '../lib/evaluation/random.js';
import { complete, recoverFile, writeTensor } from '../lib/index.js';
import { launchChromium } from './browser.js';
import { lightField } from './lightfield.js';

const IMAGES = fileURLToPath(new URL('../docs/images/', import.meta.url));

async function drawBeforeAndAfter(repairs: readonly Repair[]): Promise<void> {
  // Real kinds of damage above, and the paper's below.
  const pictures = [...repairs.slice(2), ...repairs.slice(0, 2)].map(({ picture }) => picture);
  await sharp(pictures, { join: { across: 2, shim: 24, background: 'white' } })
    .png({ compressionLevel: 9, adaptiveFiltering: true })
    .toFile(join(IMAGES, 'before-after.png'));
}

/** For each kind of damage, a row: one view as it was given, as it comes back, and the truth. */
async function drawLightField(): Promise<void> {
  const shape = [160, 200, 3, 5, 5];
  const [drawRow, random] = [await lightField(shape, 3), uniform(1, 0)];
  const truth = Float32Array.from(
    Array.from({ length: shape[0] }, (_, row) => [...drawRow(row)]).flat(),
  );
  const viewOf = (data: ArrayLike<number>): Promise<Buffer> => {
    const bytes = Uint8ClampedArray.from(
      { length: data.length / 25 },
      (_, at) => data[25 * at + 7],
    );
    return sharp(bytes, { raw: { height: shape[0], width: shape[1], channels: 3 } })
      .png()
      .toBuffer();
  };
  const pictures: Buffer[] = [];
  for (const isKept of [
    (at: number) => random(at) < 0.1,
    (at: number) => [0, 4, 20, 24].includes(at % 25),
  ]) {
    const data = truth.map((value, at) => (isKept(at) ? value : NaN));
    const { tensor } = await complete({ data, shape }, { kind: 'lightfield' });
    pictures.push(...(await Promise.all([data, tensor.data, truth].map(viewOf))));
  }
  await sharp(pictures, { join: { across: 3, shim: 8, background: 'white' } })
    .png({ compressionLevel: 9, adaptiveFiltering: true })
    .toFile(join(IMAGES, 'lightfield.png'));
}

/** A year of drawn fields, each of which greens in its own season, under a cloud on most dates. */
function cloudySeries(): Tensor<Float32Array> {
  const shape = [160, 160, 24];
  const draw = (stream: number, count: number): number[][] => {
    const random = uniform(7, stream);
    return Array.from({ length: count }, (_, item) => [0, 1, 2].map((at) => random(3 * item + at)));
  };
  const [fields, clouds, noise] = [draw(0, 40), draw(1, shape[2]), uniform(7, 2)];
  const data = Float32Array.from({ length: entryCount(shape) }, (_, at) => {
    const [down, across, time] = positionOf(at, shape).map((index, axis) => index / shape[axis]);
    const distanceTo = ([y, x]: number[]): number => Math.hypot(down - y, across - x);
    const [y, x, size] = clouds[at % shape[2]];
    const ragged = 0.03 * (Math.sin(19 * down + 9 * x) + Math.sin(23 * across + 9 * y));
    if (distanceTo([0.3 + 0.4 * y, 0.3 + 0.4 * x]) + ragged < 0.5 * size - 0.12) return NaN;
    const [vigour, , peak] = fields.reduce((a, b) => (distanceTo(a) < distanceTo(b) ? a : b));
    const season = Math.exp(-(((time - 0.25 - 0.5 * peak) / 0.2) ** 2));
    const weather = 0.07 * Math.sin(997 * vigour * time + 50 * peak);
    return 0.2 + (0.4 + 0.3 * vigour) * season + weather + 0.025 * (noise(at) - 0.5);
  });
  return { data, shape };
}

async function photographReport(folder: string): Promise<void> {
  const [input, output, uncertainty, report] = [
    'series.npy',
    'filled.npy',
    'error.npy',
    'series.html',
  ].map((name) => join(folder, name));
  await writeTensor(input, cloudySeries());
  await recoverFile({ task: 'complete', kind: 'timeseries', input, output, uncertainty, report });
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
    await page.goto(pathToFileURL(report).href);
    await page.waitForSelector('main:not([aria-busy])');
    await page.screenshot({ path: join(IMAGES, 'report.png'), fullPage: true });
  } finally {
    await browser.close();
  }
}

const folder = await mkdtemp(join(tmpdir(), 'tctv-pictures-'));
try {
  await mkdir(IMAGES, { recursive: true });
  const repairs = await repairPhotographs(folder, false);
  await drawBeforeAndAfter(repairs);
  await drawLightField();
  await photographReport(folder);
  console.table(repairs, ['photograph', 'damage', 'psnr']);
} finally {
  await rm(folder, { recursive: true });
}
