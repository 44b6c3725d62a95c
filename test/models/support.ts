import { fileURLToPath } from 'node:url';
import { positionOf } from '../../lib/core/window.js';
import { psnr } from '../../lib/evaluation/index.js';
import { normal } from '../../lib/evaluation/random.js';
import { readTensor } from '../../lib/formats/index.js';
import { mapped, randomFrom, rmse } from '../recovery/support.js';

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

/** Shading, a disc and a grating, with values from about 30 to 220. */
export function picture(side = 128) {
  return tabulate(
    [side, side],
    (row, column) =>
      110 +
      30 * Math.sin(column / 17) +
      50 * (Math.hypot(row - 40, column - 40) < 22) +
      50 * (row > 80) * Math.sin(0.8 * column),
  );
}

export function withNoise({ data, shape }, level, seed = 0) {
  const white = normal(seed, 1);
  return { shape, data: data.map((value, i) => value + level * white(i)) };
}

export function meanOf({ data }) {
  return data.reduce((sum, value) => sum + value, 0) / data.length;
}

/** A table of 240 instants by 12 sensors, which mix three slow signals. Values are in [0, 1]. */
export function readings() {
  const signals = (time) => [
    Math.sin(time / 3.8),
    Math.sin(time / 23 + 1),
    Math.cos(time / 9) ** 3,
  ];
  const weight = normal(3, 1);
  const mixtures = tabulate([240, 12], (time, sensor) =>
    signals(time).reduce((sum, signal, k) => sum + 0.08 * weight(3 * sensor + k) * signal, 0.5),
  );
  return withNoise(mixtures, 0.004, 11);
}

/** PSNR with a peak of 1: over the gaps of `input` if that is given, else over all entries. */
export function decibels(result, truth, input) {
  return -20 * Math.log10(rmse(result, truth, input && ((i) => Number.isNaN(input.data[i]))));
}

export function poisson(tensor, seed = 1) {
  const random = randomFrom(seed);
  return mapped(tensor, (mean) => {
    let count = 0;
    for (let left = Math.exp(mean) * random(); left > 1; left *= random()) count++;
    return count;
  });
}
