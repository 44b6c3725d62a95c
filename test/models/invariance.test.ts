/** Changes that say nothing about the scene should hardly change the error of its recovery. */
import { expect } from 'chai';
import fc from 'fast-check';
import { recover } from '../../lib/recovery/in-memory.js';
import { mapped, withGaps, without, withOutliers } from '../recovery/support.js';
import { cube, decibels, photograph, readings, tabulate, withNoise } from './support.js';

/** In dB. A flip or a tiling also changes which entries are held out, and so the methods' weights. */
const SLIGHT = 0.6;
const WITH_OTHER_WEIGHTS = 1;

/** Shrinking a failure would take hundreds of recoveries. */
const RUNS = { seed: 2024, numRuns: 2, endOnFailure: true, unbiased: true };

/** Discs on a grid that the seams of the tiles cross. */
const isInHole = ([row, column]) => Math.hypot((row % 21) - 10, (column % 21) - 10) < 4;

/** The bands are the last axis of each. `largest` cuts the pictures in four, and the table in two. */
const SCENES = {
  'a colour photograph': {
    make: () => photograph('astronaut', 96),
    options: { kind: 'image' },
    isInWideGap: isInHole,
    largest: 52 * 52 * 3,
  },
  'a cube': {
    make: async () => withNoise(await cube(56, 10), 0.003, 11),
    options: { kind: 'hyperspectral' },
    isInWideGap: ([row, column, band]) => isInHole([row + 7 * Math.floor(band / 4), column]),
    largest: 32 * 32 * 10,
  },
  'a table': {
    make: readings,
    options: { kind: 'generic', directions: [0] },
    isInWideGap: ([time, sensor]) => time >= 5 + 17 * sensor && time < 35 + 17 * sensor,
    largest: 124 * 12,
  },
};

const DAMAGES = {
  complete: {
    'scattered gaps': (truth) => withGaps(truth, 0.5),
    'wide gaps': (truth, { isInWideGap }) => without(truth, isInWideGap),
  },
  denoise: {
    noise: (truth) => withNoise(truth, 0.04),
    'noise and outliers': (truth) => withOutliers(withNoise(truth, 0.04)),
  },
};

function byBand(tensor, change) {
  return mapped(tensor, (value, i) => change(value, i % tensor.shape.at(-1)));
}

function gained(gains) {
  return {
    apply: (tensor) => byBand(tensor, (value, band) => value * gains[band]),
    undo: (tensor) => byBand(tensor, (value, band) => value / gains[band]),
  };
}

function shifted(offsets) {
  return {
    apply: (tensor) => byBand(tensor, (value, band) => value + offsets[band]),
    undo: (tensor) => byBand(tensor, (value, band) => value - offsets[band]),
  };
}

function flipped(axis) {
  const flip = ({ data, shape }) =>
    tabulate(shape, (...position) => {
      position[axis] = shape[axis] - 1 - position[axis];
      return data[position.reduce((offset, at, k) => offset * shape[k] + at)];
    });
  return { apply: flip, undo: flip };
}

/** The standard deviation of each band. */
function spreadsOf({ data, shape }) {
  const bands = shape.at(-1);
  return Array.from({ length: bands }, (_, band) => {
    const own = data.filter((_, i) => i % bands === band);
    const mean = own.reduce((sum, value) => sum + value) / own.length;
    return Math.hypot(...own.map((value) => value - mean)) / Math.sqrt(own.length);
  });
}

for (const [name, scene] of Object.entries(SCENES)) {
  describe(`the error on ${name}`, () => {
    let truth;
    before(async () => (truth = await scene.make()));

    /** PSNR in the truth's own units, over the gaps if there are some. */
    async function score(task, input, { apply, undo, largest } = {}) {
      const { tensor, report } = await recover(
        task,
        apply?.(input) ?? input,
        scene.options,
        largest,
      );
      expect(report.tiles > 1, 'whether it was tiled').to.equal(largest !== undefined);
      const hasGaps = input.data.some(Number.isNaN);
      return decibels(undo?.(tensor) ?? tensor, truth, hasGaps ? input : undefined);
    }

    /** Checks a property of lists that hold an integer for each band. */
    function forBands(bound, check) {
      const bands = truth.shape.at(-1);
      const lists = fc.array(fc.integer({ min: -bound, max: bound }), {
        minLength: bands,
        maxLength: bands,
      });
      return fc.assert(fc.asyncProperty(lists, check), RUNS);
    }

    for (const [task, damages] of Object.entries(DAMAGES)) {
      for (const [harm, damaged] of Object.entries(damages)) {
        describe(`of ${task}, with ${harm},`, () => {
          let input, plain;
          before(async () => {
            input = damaged(truth, scene);
            plain = await score(task, input);
          });

          async function expectAlike(change, tolerance = SLIGHT) {
            expect(await score(task, input, change), 'PSNR').to.be.closeTo(plain, tolerance);
          }

          it('does not depend on a gain for each band', () =>
            forBands(30, (tenths) => expectAlike(gained(tenths.map((n) => 10 ** (n / 10))))));

          it('does not depend on an offset for each band', () =>
            forBands(3000, (counts) =>
              expectAlike(shifted(spreadsOf(truth).map((spread, band) => counts[band] * spread))),
            ));

          it('does not depend on a flip of the rows', () =>
            expectAlike(flipped(0), WITH_OTHER_WEIGHTS));

          it('does not depend on a flip of the columns', () =>
            expectAlike(flipped(1), WITH_OTHER_WEIGHTS));

          it('hardly depends on tiling', () =>
            expectAlike({ largest: scene.largest }, WITH_OTHER_WEIGHTS));
        });
      }
    }

    for (const [harm, damaged] of Object.entries(DAMAGES.complete)) {
      describe(`in ${harm}`, () => {
        it('is at most slightly greater by denoise than by complete, on clean data', async () => {
          const input = damaged(truth, scene);
          const filled = await score('complete', input);
          expect(await score('denoise', input), 'PSNR').to.be.at.least(filled - SLIGHT);
        });

        it('is no greater by denoise than by complete, on noisy data', async () => {
          const input = damaged(withNoise(truth, 0.03), scene);
          const filled = await score('complete', input);
          // A tenth of a dB is a tie.
          expect(await score('denoise', input), 'PSNR').to.be.at.least(filled - 0.1);
        });
      });
    }
  });
}
