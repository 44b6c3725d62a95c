/** Redraws the manual's pictures: a run of the demo, and a light field. */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import sharp from 'sharp';
import { repairPhotographs, type Repair } from '../lib/cli/demo/photographs.js';
import { uniform } from '../lib/evaluation/random.js';
import { complete } from '../lib/index.js';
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

async function photographReport({ report }: Repair): Promise<void> {
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: { width: 900, height: 600 } });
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
  await photographReport(repairs[0]);
  console.table(repairs, ['photograph', 'damage', 'psnr']);
} finally {
  await rm(folder, { recursive: true });
}
