/** Pictures of tensors, laid out in a grid. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import sharp from 'sharp';
import type { NumericArray, Tensor } from '../../lib/core/tensor.js';
import { launchChromium } from '../browser.js';
import { DOCS } from '../pages/page.js';

const IMAGES = join(DOCS, 'images');

/** `shade` takes a value to the range from 0 to 255. Gaps are black. */
export function colourPanel(
  { data, shape: [height, width] }: Tensor<NumericArray>,
  slices: readonly number[],
  shade = (value: number): number => value,
): Promise<Buffer> {
  const depth = data.length / height / width;
  const bytes = Uint8ClampedArray.from({ length: 3 * height * width }, (_, at) =>
    shade(Number(data[Math.floor(at / 3) * depth + slices[at % 3]])),
  );
  return sharp(bytes, { raw: { height, width, channels: 3 } })
    .png()
    .toBuffer();
}

/** The demo's cube at 672, 564 and 456 nm. */
export function cubePanel(cube: Tensor<NumericArray>): Promise<Buffer> {
  return colourPanel(cube, [7, 4, 1], (value) => 255 * (value / 2800) ** 0.7);
}

/** All panels get one size, if it is given. */
export async function saveGrid(
  name: string,
  panels: readonly Buffer[],
  across: number,
  side?: number,
): Promise<void> {
  const sized = await Promise.all(
    panels.map((panel) => sharp(panel).resize(side, side).png().toBuffer()),
  );
  await sharp(sized, { join: { across, shim: 8, background: 'white' } })
    .png({ compressionLevel: 9, adaptiveFiltering: true })
    .toFile(join(IMAGES, name));
}

export async function photographPage(name: string, path: string): Promise<void> {
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
    await page.goto(pathToFileURL(path).href);
    await page.waitForSelector('main:not([aria-busy])');
    await page.screenshot({ path: join(IMAGES, name), fullPage: true });
  } finally {
    await browser.close();
  }
}
