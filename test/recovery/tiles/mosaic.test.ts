import { expect } from 'chai';
import { tensorSource } from '../../../lib/core/source.js';
import { wholeWindow } from '../../../lib/core/window.js';
import { recover } from '../../../lib/recovery/in-memory.js';
import { checkRequest } from '../../../lib/recovery/request/request.js';
import { gathered, scattered } from '../../../lib/recovery/tiles/mosaic.js';
import { Lanes } from '../../../lib/recovery/executors/lanes.js';
import { makePlan } from '../../../lib/recovery/tiles/plan.js';
import { expectCompleted, expectSameBytes, mapped, randomFrom, rmse } from '../support.js';
import { withGaps, without } from '../support.js';

const SHAPE = [603, 701];
const LARGEST = 1e6;

const truth = {
  shape: SHAPE,
  data: new Float64Array(SHAPE[0] * SHAPE[1]).map((_, at) => {
    const [row, column] = [Math.floor(at / SHAPE[1]), at % SHAPE[1]];
    return Math.sin(row / 9 + column / 31) + Math.cos(column / 13) + 0.1 * Math.sin(at * at);
  }),
};
const isInHole = ([row, column]) => Math.hypot(row - 450, column - 150) < 14;
const isScratched = ([row, column]) => Math.abs(row - 0.6 * column) < 2;
const isInCorner = ([row, column]) => row > 600 && column > 697;
const input = without(truth, (at) => isInHole(at) || isScratched(at) || isInCorner(at));

async function planOf(tensor, options = {}) {
  const request = await checkRequest('complete', tensor.shape, options);
  return makePlan(tensorSource(tensor), request, 1, new Lanes({ threads: 1, lanes: 1 }), LARGEST);
}

describe('a small repair of a large scene', () => {
  it('is solved on a mosaic, which keeps a hole whole', async () => {
    const { mosaic, shape } = await planOf(input);
    expect(shape[0] * shape[1]).to.be.below(0.25 * truth.data.length);
    const covers = ({ core: { start, shape } }) =>
      start[0] <= 437 && start[0] + shape[0] > 463 && start[1] <= 137 && start[1] + shape[1] > 163;
    expect(mosaic.cutouts.filter(covers)).to.have.length(1);
  });

  it('puts every gap back in its place, wherever the gaps are', async () => {
    const random = randomFrom(5);
    for (let trial = 0; trial < 8; trial++) {
      const holed = mapped(truth, (value) => value);
      for (let speck = 0; speck < 1 + 6 * trial; speck++) {
        const at = Math.floor(random() ** 2 * holed.data.length);
        holed.data.fill(NaN, at, at + 60 * random() + 1);
      }
      const { mosaic } = JSON.parse(JSON.stringify(await planOf(holed)));
      const scene = { shape: SHAPE, read: () => Promise.resolve(holed) };
      const solved = gathered(mosaic, tensorSource(truth), 'float64');
      expectSameBytes(await scattered(mosaic, scene, solved).read(wholeWindow(SHAPE)), truth);
    }
  });

  it('is as good as one on the whole scene, and knows its error', async () => {
    const input = without(truth, isScratched);
    const part = await recover('complete', input, { uncertainty: true }, LARGEST);
    const whole = await recover('complete', input, {});
    const errorOf = ({ tensor }) => rmse(tensor, truth, (at) => Number.isNaN(input.data[at]));
    expectCompleted(part.tensor, input);
    expect(part.report.shape).to.deep.equal(SHAPE);
    expect(errorOf(part)).to.be.below(1.05 * errorOf(whole));
    expect(part.report.estimatedError / errorOf(part)).to.be.within(0.5, 2);
    const isFlagged = (value, at) => value > 0 === Number.isNaN(input.data[at]);
    expect(part.uncertainty.data.every(isFlagged)).to.equal(true);
  });

  it('leaves what it is told to, beside the gaps and far from them', async () => {
    const scratched = without(truth, isScratched);
    const leave = truth.data.map((_, at) => +(at % SHAPE[1] < 100));
    const { tensor } = await recover('complete', scratched, { leave }, LARGEST);
    const isRight = (value, at) =>
      leave[at] ? Object.is(value, scratched.data[at]) : Math.abs(value - truth.data[at]) < 1;
    expect(tensor.data.every(isRight)).to.equal(true);
  });

  it('is not made where gaps are everywhere, or the model needs the whole', async () => {
    expect(await planOf(withGaps(truth, 0.02))).to.not.have.property('mosaic');
    for (const options of [{ model: 'tctv' }, { kind: 'generic' }, { maxDistance: 3 }])
      expect(await planOf(input, options)).to.not.have.property('mosaic');
  });
});
