/** A drawn hyperspectral scene, and the damage that a pushbroom sensor would do to it. */
import { entryCount, type Tensor } from '../../core/tensor.js';
import { positionOf } from '../../core/window.js';
import { normal, uniform } from '../../evaluation/random.js';

/** Small enough for the HTML report to hold all of it. */
const SHAPE = [160, 160, 56];
const SEED = 5;

/** In nanometres. */
export const WAVELENGTHS = Array.from({ length: SHAPE[2] }, (_, band) => 420 + 36 * band);

/** The number for a reflectance of 1, as in most products. */
const FULL_SCALE = 10_000;

const FIELDS = 36;
const HOUSES = 40;

function bump(at: number, centre: number, width: number): number {
  return Math.exp(-(((at - centre) / width) ** 2) / 2);
}

/** Reflectance at a wavelength, after the broad features of each material. */
const MATERIALS = {
  leaf: (at: number) =>
    0.04 +
    0.07 * bump(at, 550, 35) +
    (0.46 / (1 + Math.exp((720 - at) / 18))) *
      (1 - 0.6 * bump(at, 1450, 80)) *
      (1 - 0.8 * bump(at, 1940, 110)) *
      Math.min(1, 1.6 - at / 1900),
  straw: (at: number) => 0.08 + 0.34 * bump(at, 1300, 600) - 0.08 * bump(at, 2100, 70),
  soil: (at: number) => 0.06 + 0.26 * bump(at, 1900, 850) - 0.06 * bump(at, 2200, 35),
  water: (at: number) => 0.01 + 0.07 * bump(at, 490, 110),
  road: (at: number) => 0.2 + at / 50_000,
  roof: (at: number) => 0.07 + 0.3 / (1 + Math.exp((590 - at) / 25)) - 0.07 * bump(at, 880, 90),
};

type Mixture = Partial<Record<keyof typeof MATERIALS, number>>;

function mixtureAt(): (row: number, column: number) => Mixture {
  const items = (stream: number, count: number): number[][] => {
    const draw = uniform(SEED, stream);
    return Array.from({ length: count }, (_, item) => [0, 1, 2, 3].map((k) => draw(4 * item + k)));
  };
  const [fields, houses] = [items(0, FIELDS), items(1, HOUSES)];
  return (row, column) => {
    const [y, x] = [row / SHAPE[0], column / SHAPE[1]];
    const fromRoad = (down: number, across: number): number => down - 0.62 + 0.3 * across;
    if (Math.abs(fromRoad(y, x)) < 0.009) return { road: 1 };
    if (Math.abs(x - 0.3 - 0.25 * y - 0.07 * Math.sin(11 * y)) < 0.028) return { water: 1 };
    const house = houses.find(
      ([along, aside]) =>
        Math.abs(x - 0.58 - 0.4 * along) < 0.013 &&
        Math.abs(fromRoad(y, x) - 0.26 * (aside - 0.5)) < 0.01,
    );
    if (house) return { roof: 0.6 + 0.4 * house[2], road: 0.5 * house[3] };
    const distanceTo = ([down, across]: number[]): number => Math.hypot(y - down, x - across);
    const [, , green, ripe] = fields.reduce((a, b) => (distanceTo(a) < distanceTo(b) ? a : b));
    const furrows = Math.sin(1.1 * (row * Math.cos(9 * ripe) + column * Math.sin(9 * ripe)));
    const patches = Math.sin(23 * y + 5 * Math.sin(17 * x)) * Math.cos(19 * x + 9 * green);
    const leaf = Math.min(1, Math.max(0, green + 0.05 * furrows + 0.12 * patches));
    return { leaf, straw: (1 - leaf) * ripe, soil: (1 - leaf) * (1 - ripe) };
  };
}

/** Fields, a river and a village. */
export function landscape(): Tensor<Float32Array> {
  const [rows, columns, bands] = SHAPE;
  const data = new Float32Array(entryCount(SHAPE));
  const spectra = new Map(
    Object.entries(MATERIALS).map(([name, at]) => [name, WAVELENGTHS.map(at)]),
  );
  const mixtureOf = mixtureAt();
  for (let pixel = 0; pixel < rows * columns; pixel++) {
    const mixture = mixtureOf(Math.floor(pixel / columns), pixel % columns);
    for (const [name, share] of Object.entries(mixture))
      spectra
        .get(name)
        ?.forEach((value, band) => (data[pixel * bands + band] += FULL_SCALE * share * value));
  }
  return { data: data.map(Math.round), shape: SHAPE };
}

/** Noise that is strongest at both ends of the spectrum, stripes, dead columns, and a patch that some bands lost. */
export function scanned({ data, shape }: Tensor<Float32Array>): Tensor<Float32Array> {
  const [, columns, bands] = shape;
  const [noise, stripe, chance] = [normal(SEED, 2), normal(SEED, 4), uniform(SEED, 6)];
  const damaged = data.map((value, at) => {
    const [row, column, band] = positionOf(at, shape);
    const element = at % (columns * bands);
    if (band >= 5 && band < 10 && Math.hypot(row - 118, 0.6 * (column - 118)) < 20) return NaN;
    if (chance(element) < 0.01) return 0;
    const deviation = 150 + 250 * (2 * (band / bands) - 1) ** 2;
    return Math.round(value + deviation * noise(at) + 150 * stripe(element));
  });
  return { data: damaged, shape };
}
