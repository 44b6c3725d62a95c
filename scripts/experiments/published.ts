/** The paper's PSNR on its own data, in dB, by kind of data, model and damage. */
import type { Rival } from './models.js';

type Figures = Partial<Record<Rival, Record<string, number | undefined>>>;

function row(labels: readonly string[], figures: readonly number[]): Record<string, number> {
  return Object.fromEntries(labels.map((label, i) => [label, figures[i]]));
}

const kept = (rates: readonly number[], figures: readonly number[]): Record<string, number> =>
  row(
    rates.map((rate) => `${rate}% kept`),
    figures,
  );

const IMAGE_RATES = [3, 5, 10, 20, 40, 60, 80];
const RATES = [10, 30, 50];
const NOISES = ['S 10%', 'S 20%', 'S 30%', 'S 40%', 'S 10% + G', 'S 20% + G'];

export const PUBLISHED: Record<string, Figures | undefined> = {
  image: {
    tnn: {
      ...kept(IMAGE_RATES, [15.33, 16.67, 19.16, 22.49, 27.4, 32.02, 37.87]),
      ...row(NOISES, [29.85, 28.16, 25.92, 21.97, 25.92, 24.3]),
    },
    'tnn-tv': kept(IMAGE_RATES, [17.66, 19.32, 21.16, 24.71, 28.39, 31.8, 36.52]),
    tctv: {
      ...kept(IMAGE_RATES, [21.32, 22.67, 24.59, 27.18, 31.31, 35.26, 40.55]),
      ...row(NOISES, [31.65, 30.56, 29.36, 27.97, 28.2, 27.25]),
    },
  },
  hyperspectral: {
    tnn: row(NOISES, [44.57, 42.73, 40.29, 36.3, 29.55, 28.19]),
    tctv: row(NOISES, [46.32, 44.93, 43.27, 41.37, 33.01, 32.28]),
  },
  video: {
    tnn: row(NOISES, [37.31, 35.49, 33.29, 28.94, 28.0, 26.35]),
    tctv: row(NOISES, [39.73, 38.17, 36.62, 34.85, 30.9, 29.79]),
  },
  volume: {
    tnn: kept(RATES, [22.44, 27.07, 30.94]),
    'tnn-tv': kept(RATES, [22.89, 28.6, 32.59]),
    tctv: kept(RATES, [26.48, 30.7, 34.14]),
  },
  'hyperspectral video': {
    tnn: kept(RATES, [41.13, 48.41, 52.89]),
    'tnn-tv': kept(RATES, [28.26, 36.87, 42.1]),
    tctv: kept(RATES, [44.7, 50.89, 54.18]),
  },
  lightfield: {
    tnn: kept(RATES, [28.58, 36.53, 42.44]),
    'tnn-tv': kept(RATES, [20.0, 25.63, 30.07]),
    tctv: kept(RATES, [30.32, 38.19, 43.73]),
  },
};
