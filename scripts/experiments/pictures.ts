import { fileURLToPath } from 'node:url';
import sharp from 'sharp';
import type { Tensor } from '../../lib/core/tensor.js';
import { outputPath } from './experiment.js';

const WHITE = 255;

/** One of the two shipped photographs, with values from 0 to 1. */
export async function photograph(name: 'astronaut' | 'coffee', side: number): Promise<Tensor> {
  const path = fileURLToPath(new URL(`../../assets/${name}.png`, import.meta.url));
  const bytes = await sharp(path).resize(side, side).raw().toBuffer();
  return { data: Float64Array.from(bytes, (byte) => byte / WHITE), shape: [side, side, 3] };
}

/** Writes a grid of colour pictures, each `side` pixels square, with gaps in black. */
export async function contactSheet(
  name: string,
  rows: readonly (readonly Tensor[])[],
  side: number,
): Promise<void> {
  const tiles = rows.flat().map(({ data, shape: [height, width] }) =>
    sharp(new Uint8ClampedArray(data.map((value) => value * WHITE)), {
      raw: { width, height, channels: 3 },
    })
      .resize(side, side)
      .png()
      .toBuffer(),
  );
  await sharp(await Promise.all(tiles), {
    join: { across: rows[0].length, shim: 4, background: 'white' },
  })
    .jpeg({ quality: 80, mozjpeg: true })
    .toFile(outputPath(name));
}
