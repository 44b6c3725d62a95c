import { fileURLToPath } from 'node:url';
import { positionOf } from '../../lib/core/window.js';
import { psnr } from '../../lib/evaluation/index.js';
import { readTensor } from '../../lib/formats/index.js';

/** A tensor from a function of the position. */
export function tabulate(shape, value) {
  const length = shape.reduce((product, n) => product * n);
  return { shape, data: new Float64Array(length).map((_, i) => value(...positionOf(i, shape))) };
}

/** A square of one of the shipped photographs, with values in [0, 1]. */
export async function photograph(name = 'astronaut', side = 128) {
  const { data, shape } = await readTensor(
    fileURLToPath(new URL(`../../assets/${name}.png`, import.meta.url)),
  );
  return tabulate(
    [side, side, 3],
    (row, column, channel) => data[((row + 20) * shape[1] + column + 60) * 3 + channel] / 255,
  );
}

/** A cube whose bands are smooth mixtures of a photograph's channels. */
export async function cube(side = 56, bands = 20) {
  const { data } = await photograph('coffee', side);
  return tabulate([side, side, bands], (row, column, band) =>
    [0, 1, 2].reduce((sum, channel) => {
      const response = 0.6 * Math.exp(-((((2 * band) / (bands - 1) - channel) / 0.7) ** 2));
      return sum + response * data[(row * side + column) * 3 + channel];
    }, 0.05),
  );
}

export function quality({ tensor }, truth) {
  return psnr(tensor, truth, { peak: 1 });
}
