/** A floor under the quality of each kind of recovery. Raise a floor when its score rises. */
import { expect } from 'chai';
import { damage } from '../../lib/evaluation/index.js';
import { complete, denoise } from '../../lib/recovery/index.js';
import { withGaps, without, withOutliers } from '../recovery/support.js';
import { cube, decibels, photograph, picture, readings, tabulate, withNoise } from './support.js';

/** Of a sensor. Without it, data made by a formula would be recovered to the rounding. */
const GRAIN = 0.003;

/** A photograph as a function of row, column and channel, linear between its pixels. */
async function sampler(name, side = 96) {
  const { data } = await photograph(name, side);
  return (row, column, channel) => {
    const [top, left] = [Math.floor(row), Math.floor(column)];
    const at = (i, j) => data[((top + i) * side + left + j) * 3 + channel];
    const across = (i) => at(i, 0) + (column - left) * (at(i, 1) - at(i, 0));
    return across(0) + (row - top) * (across(1) - across(0));
  };
}

function grey() {
  const { shape, data } = picture(96);
  return withNoise({ shape, data: data.map((value) => value / 255) }, GRAIN, 11);
}

/** Three overlapping ellipsoids with soft edges, on a ripple. */
function phantom() {
  const inside = (...offsets) => 1 / (1 + Math.exp(14 * (Math.hypot(...offsets) - 1)));
  const density = (i, j, k) =>
    0.15 +
    0.05 * Math.sin(i / 3 + k / 4) * Math.cos(j / 4) +
    0.35 * inside((i - 20) / 17, (j - 20) / 14, (k - 10) / 12) +
    0.3 * inside((i - 12 - k / 3) / 6, (j - 17) / 5, (k - 8) / 6) -
    0.2 * inside((i - 27) / 4, (j - 18 - k / 2) / 6, (k - 12) / 5);
  return withNoise(tabulate([40, 40, 20], density), GRAIN, 11);
}

/** A camera that pans by a fraction of a pixel a frame. */
async function pan() {
  const at = await sampler('astronaut');
  return tabulate([40, 40, 3, 10], (row, column, channel, frame) =>
    at(30 + row + 0.3 * frame, 20 + column + 0.8 * frame, channel),
  );
}

/** A disc that floats before a background, each with its own parallax. */
async function views() {
  const [near, far] = [await sampler('coffee'), await sampler('astronaut')];
  return tabulate([32, 32, 3, 3, 3], (row, column, channel, down, across) => {
    const [i, j] = [row + 0.9 * down, column + 0.9 * across];
    return Math.hypot(i - 17, j - 17) < 8
      ? near(40 + i, 40 + j, channel)
      : far(30 + row - 0.4 * down, 30 + column - 0.4 * across, channel);
  });
}

/** Three covers, each with its own season, under a light that jumps from date to date. */
async function seasons() {
  const at = await sampler('coffee');
  const value = (row, column, date) =>
    [0, 1, 2].reduce(
      (sum, cover) =>
        sum + 0.15 * (1 + Math.sin(date / 2 + 2 * cover)) * at(20 + row, 20 + column, cover),
      0.1 + 0.05 * Math.sin(date ** 2 + row / 30),
    );
  return withNoise(tabulate([40, 40, 18], value), GRAIN, 11);
}

const SCENES = {
  astronaut: [() => photograph('astronaut', 96), { kind: 'image' }],
  coffee: [() => photograph('coffee', 96), { kind: 'image' }],
  'a grey picture': [grey, { kind: 'image' }],
  'a cube': [async () => withNoise(await cube(48, 16), GRAIN, 11), { kind: 'hyperspectral' }],
  'a volume': [phantom, { kind: 'volume' }],
  'a video': [pan, { kind: 'video' }],
  'a light field': [views, { kind: 'lightfield' }],
  'a time series': [seasons, { kind: 'timeseries' }],
  'a table': [readings, { kind: 'generic', directions: [0] }],
  'a generic cube': [phantom, { kind: 'generic' }],
};

const hiding = (isMissing) => (truth) => without(truth, isMissing);
const within = (at, start, length) => at >= start && at < start + length;

const GAPS = {
  'scattered gaps': (truth) => withGaps(truth, 0.6),
  holes: hiding(([row, column]) => Math.hypot((row % 32) - 16, (column % 32) - 16) < 5),
  scratches: hiding(([row, column]) => (row + 2 * column) % 53 < 5),
  'a patch lost in some slices': hiding(
    ([row, column, ...rest]) =>
      within(row, 10, 16) && within(column, 12, 16) && within(rest.at(-1), 4, 3),
  ),
  'lost slices': hiding((position) => position.at(-1) % 4 === 2),
  'lost views': hiding(([, , , down, across]) => (down + across) % 2 === 1),
  clouds: hiding(
    ([row, column, date]) =>
      Math.hypot(row - ((17 * date) % 40), column - ((29 * date + 9) % 40)) < 14,
  ),
  outages: hiding(([time, sensor]) => within(time, 5 + 17 * sensor, 30)),
};

const FAULTS = {
  noise: (truth) => withNoise(truth, 0.05),
  outliers: (truth) => withOutliers(truth, 0.1),
  'noise and outliers': (truth) => withOutliers(withNoise(truth, 0.03)),
  'noise and gaps': (truth) => withGaps(withNoise(truth, 0.03), 0.3),
  'noise and stripes': (truth) => damage(truth, { gaussian: 0.02, stripes: 0.2, peak: 1 }),
};

/** PSNR in dB, over the gaps for `complete`. Each is about 0.5 dB under the score. */
const FLOORS = {
  astronaut: { 'scattered gaps': 32.2, scratches: 26.6, noise: 33.2, outliers: 49.6 },
  coffee: {
    'scattered gaps': 41.1,
    holes: 41.1,
    'noise and outliers': 40.1,
    'noise and gaps': 34.0,
  },
  'a grey picture': { 'scattered gaps': 35.2, holes: 29.7, noise: 36.8, 'noise and stripes': 41.6 },
  'a cube': {
    'scattered gaps': 47.1,
    'a patch lost in some slices': 48.9,
    'lost slices': 44.1,
    noise: 42.3,
    outliers: 58.0,
    'noise and stripes': 43.9,
  },
  'a volume': { 'scattered gaps': 45.9, 'lost slices': 45.2, noise: 38.7, outliers: 57.3 },
  'a video': {
    'scattered gaps': 36.0,
    'a patch lost in some slices': 29.4,
    'lost slices': 41.8,
    noise: 37.4,
    outliers: 51.7,
  },
  'a light field': { 'scattered gaps': 28.3, 'lost views': 29.4, noise: 34.0, outliers: 37.2 },
  'a time series': {
    'scattered gaps': 47.8,
    clouds: 45.3,
    'lost slices': 25.4,
    noise: 42.4,
    'noise and outliers': 44.8,
  },
  'a table': { 'scattered gaps': 41.1, outages: 44.4, noise: 32.4, outliers: 42.1 },
  'a generic cube': { 'scattered gaps': 43.9, 'noise and outliers': 41.4 },
};

for (const [scene, floors] of Object.entries(FLOORS)) {
  describe(`the quality on ${scene}`, () => {
    const [make, options] = SCENES[scene];
    let truth;
    before(async () => (truth = await make()));

    for (const [harm, floor] of Object.entries(floors)) {
      it(`is at least ${floor} dB with ${harm}`, async () => {
        const isCompletion = harm in GAPS;
        const input = await (GAPS[harm] ?? FAULTS[harm])(truth);
        const { tensor } = await (isCompletion ? complete : denoise)(input, options);
        const score = decibels(tensor, truth, isCompletion ? input : undefined);
        expect(score).to.be.at.least(floor);
      });
    }
  });
}
