/** Redraws the README's pictures from a run of the demo. */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import sharp from 'sharp';
import { repairPhotographs, type Repair } from '../lib/cli/demo/photographs.js';
import { launchChromium } from './browser.js';

const IMAGES = fileURLToPath(new URL('../docs/images/', import.meta.url));

async function drawBeforeAndAfter(repairs: readonly Repair[]): Promise<void> {
  // Real kinds of damage above, and the paper's below.
  const pictures = [...repairs.slice(2), ...repairs.slice(0, 2)].map(({ picture }) => picture);
  await sharp(pictures, { join: { across: 2, shim: 24, background: 'white' } })
    .png({ compressionLevel: 9, adaptiveFiltering: true })
    .toFile(join(IMAGES, 'before-after.png'));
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
  await photographReport(repairs[0]);
  console.table(repairs, ['photograph', 'damage', 'psnr']);
} finally {
  await rm(folder, { recursive: true });
}
