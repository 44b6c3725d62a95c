import { expect } from 'chai';
import { positionOf } from '../../../lib/core/window.js';
import { recover } from '../../../lib/recovery/in-memory.js';
import { complete } from '../../../lib/recovery/index.js';
import { checkRequest } from '../../../lib/recovery/request/request.js';
import { cutShape, gridOf, largestTile } from '../../../lib/recovery/tiles/cut.js';
import { fitThreads, RUNTIME_BYTES } from '../../../lib/recovery/tiles/memory.js';
import { QUEUE_BYTES } from '../../../lib/jobs/allowance.js';
import { expectCompleted, expectRefusal, expectSameBytes, rmse, scene } from '../support.js';
import { withGaps, without, withOutliers } from '../support.js';

const MODELS = ['tctv', 'tnn', 'tnn-tv'];

describe("the paper's models in tiles", () => {
  const truth = scene([72, 72, 6]);
  const inTiles = (task, input, options) => recover(task, input, { tiled: true, ...options }, 6500);
  const settingsOf = async (shape, options) =>
    (await checkRequest('denoise', shape, options)).settings;

  it('fit a worker of 400 MiB with two threads, in double precision', async () => {
    const shapes = [
      [1500, 1800, 50],
      [700, 600, 2151],
      [20000, 30000],
      [1080, 1920, 3, 900],
      [216, 324, 3, 17, 17],
      [300, 1, 1e6],
    ];
    for (const shape of shapes) {
      for (const model of MODELS) {
        const settings = await settingsOf(shape, { model, tiled: true, precision: 'double' });
        const footprint = { shape, settings, float: 'float64' };
        const resources = { threads: 2, memory: 400 * 2 ** 20 };
        expect(fitThreads(footprint, resources, RUNTIME_BYTES + QUEUE_BYTES)).to.equal(2);
        const [rows, columns] = largestTile({ spans: cutShape(shape, settings) });
        expect(Math.min(rows, columns)).to.be.at.most(264);
      }
    }
  });

  for (const model of MODELS) {
    it(`complete nearly as ${model} does on the whole, whatever the threads`, async () => {
      const input = withGaps(truth);
      const { tensor, report } = await inTiles('complete', input, { model, threads: 1 });
      expect(report.tiles).to.be.above(3);
      expectCompleted(tensor, input);
      expect(rmse(tensor, (await complete(input, { model })).tensor)).to.be.within(1e-9, 0.01);
      expectSameBytes(tensor, (await inTiles('complete', input, { model, threads: 2 })).tensor);
    });

    it(`fill a tile without observations under ${model}`, async () => {
      const input = without(truth, ([row, column]) => row < 36 && column < 36);
      const { tensor, report } = await inTiles('complete', input, { model });
      expectCompleted(tensor, input);
      expect(rmse(tensor, truth, (i) => Number.isNaN(input.data[i]))).to.be.below(0.15);
      expect(report.warnings.join()).to.match(/reduced copy/);
    });
  }

  it('fill a slice that a tile lacks, and find no outliers there', async () => {
    const isGap = ([row, column, band]) => row < 36 && column < 36 && band === 2;
    const counts = (i) => isGap(positionOf(i, truth.shape));
    const { tensor, outliers } = await inTiles('denoise', without(truth, isGap), { model: 'tnn' });
    expect(rmse(tensor, truth, counts)).to.be.below(0.1);
    expect(outliers.data.some((value, i) => value !== 0 && counts(i))).to.equal(false);
  });

  it("take Theorem 6's weights for the whole data as the defaults", async () => {
    const [input, lambda] = [withOutliers(truth), 1 / Math.sqrt(72 * 6)];
    const usual = await inTiles('denoise', input, { model: 'tnn-tv' });
    const given = await inTiles('denoise', input, {
      model: 'tnn-tv',
      lambda,
      alpha: 0.02 * lambda,
    });
    expect(rmse(given.tensor, usual.tensor)).to.be.below(1e-5);
  });

  it("keep the trailing axes whole for a user's matrices", async () => {
    const shape = [48, 48, 40];
    const identity = {
      data: new Float64Array(1600).map((_, i) => +(i % 41 === 0)),
      shape: [40, 40],
    };
    const options = { model: 'tctv', tiled: true, maxIterations: 3 };
    expect(
      gridOf({ spans: cutShape(shape, await settingsOf(shape, options), 6500) })[2],
    ).to.be.above(1);
    const { report } = await inTiles('complete', withGaps(scene(shape)), {
      ...options,
      transform: [identity],
    });
    expect(report.tiles).to.equal(4);
  });

  it('solve small data as without the option', async () => {
    const run = async (tiled) => (await complete(withGaps(truth), { model: 'tctv', tiled })).tensor;
    expectSameBytes(await run(true), await run(false));
  });

  it('are no setting by default, nor for the adaptive model', async () => {
    expect(await settingsOf([8, 8], { model: 'tctv', tiled: false })).not.to.have.property('tiled');
    const { settings, warnings } = await checkRequest('complete', [8, 8], { tiled: true });
    expect(settings).not.to.have.property('tiled');
    expect(warnings.join()).to.match(/tiled was ignored/);
    for (const tiled of [1, 'yes', null])
      await expectRefusal(settingsOf([8, 8], { tiled }), 'INVALID_OPTION', /tiled/);
  });

  it('are offered when a global model does not fit', async () => {
    const shape = [50000, 50000];
    const footprint = {
      shape,
      settings: await settingsOf(shape, { model: 'tnn' }),
      float: 'float32',
    };
    const fit = async (memory) => fitThreads(footprint, { threads: 1, memory }, 0);
    await expectRefusal(fit(4e8), 'OUT_OF_MEMORY', /--tiled/);
    await expectRefusal(fit(1e18), 'TOO_LARGE', /--tiled/);
  });
});
