import { expect } from 'chai';
import { tensorSource } from '../../lib/core/source.js';
import { wholeWindow } from '../../lib/core/window.js';
import { recover } from '../../lib/recovery/in-memory.js';
import { complete, denoise } from '../../lib/recovery/index.js';
import { markedSource } from '../../lib/recovery/request/marking.js';
import { checkRequest } from '../../lib/recovery/request/request.js';
import { blendedSource } from '../../lib/recovery/tiles/blend.js';
import { tileCount, tileWindow } from '../../lib/recovery/tiles/cut.js';
import { Lanes } from '../../lib/recovery/executors/lanes.js';
import { makePlan } from '../../lib/recovery/tiles/plan.js';
import { solveTile } from '../../lib/recovery/tiles/solve.js';
import { expectCompleted, expectSameBytes, mapped, rmse, scene } from './support.js';
import { withGaps, without, withOutliers } from './support.js';

describe('complete and denoise', () => {
  const truth = scene([24, 20, 3]);

  it('give float32 for float32, and float64 for anything else', async () => {
    const levels = mapped(withGaps(truth), (value) => Math.round(100 * value) || 0);
    for (const Type of [Float32Array, Float64Array, Int8Array, Uint8ClampedArray, Uint32Array]) {
      const input = { data: Type.from(levels.data), shape: truth.shape };
      const Result = Type === Float32Array ? Float32Array : Float64Array;
      const { tensor, outliers } = await denoise(input, { nodata: 0, model: 'tctv' });
      expect(tensor.data).to.be.instanceOf(Result);
      expect(outliers.data).to.be.instanceOf(Result);
    }
  });

  it('report in plain JSON', async () => {
    const result = await complete(withGaps(truth), { threads: 1 });
    const { report } = result;
    expect(result).to.have.all.keys('tensor', 'report');
    expect(JSON.parse(JSON.stringify(report))).to.deep.equal(report);
    expect(report).to.deep.include({
      version: 1,
      task: 'complete',
      status: 'converged',
      shape: truth.shape,
      model: 'adaptive',
      kind: 'image',
      transform: 'learned',
      threads: 1,
      tiles: 1,
    });
    expect(report.estimatedError).to.be.above(0);
  });

  it('put the warnings of the options first', async () => {
    const gaps = without(truth, ([, , channel]) => channel === 1);
    const { report } = await complete(gaps, { model: 'tnn', directions: [0, 1], alpha: 1 });
    expect(report.warnings).to.have.length.above(1);
    expect(report.warnings[0]).to.match(/ignored/);
    expect(report.warnings.at(-1)).to.match(/^A whole slice/);
  });

  it('treat running out of iterations as a status', async () => {
    const { report } = await complete(withGaps(truth), { model: 'tctv', maxIterations: 2 });
    expect(report).to.include({ status: 'max-iterations', iterations: 2 });
    expect(report.residual).to.be.above(report.tolerance);
  });
});

describe('data in several tiles', () => {
  const LARGEST = 5000;
  const truth = scene([90, 70, 3]);

  it('is completed nearly as well as in one, under progress that rises to 1', async () => {
    const input = withGaps(truth, 0.7);
    const fractions = [];
    const onProgress = ({ fraction }) => fractions.push(fraction);
    const { tensor, report } = await recover('complete', input, { onProgress }, LARGEST);
    expect(report.tiles).to.be.above(3);
    expectCompleted(tensor, input);
    expect(rmse(tensor, truth)).to.be.below(0.005);
    expect(fractions).to.deep.equal(fractions.toSorted((a, b) => a - b));
    expect(fractions.at(-1)).to.equal(1);
  });

  it('gives the same bytes from a stored plan, on other threads and in another order', async () => {
    const input = withGaps(withOutliers(truth), 0.2);
    const inMemory = await recover('denoise', input, { threads: 2 }, LARGEST);
    const request = await checkRequest('denoise', input.shape, {});
    const values = tensorSource(input);
    const control = { threads: 1 };
    const plan = JSON.parse(
      JSON.stringify(
        await makePlan(values, request, 1, new Lanes({ threads: 1, lanes: 1 }), LARGEST),
      ),
    );
    const solved = [];
    for (let index = tileCount(plan) - 1; index >= 0; index--) {
      const tile = await markedSource(values, request.gapRules).read(tileWindow(plan, index));
      solved[index] = [tile.data, new Float64Array(tile.data.length)];
      await solveTile(plan, index, solved[index], control);
    }
    for (const [layer, name] of ['tensor', 'outliers'].entries()) {
      const read = (index, window) =>
        tensorSource({ ...tileWindow(plan, index), data: solved[index][layer] }).read(window);
      expectSameBytes(
        await blendedSource(plan, read).read(wholeWindow(plan.shape)),
        inMemory[name],
      );
    }
    const found = inMemory.outliers.data.filter((value) => value !== 0);
    expect(found.length / input.data.length).to.be.within(0.02, 0.1);
  });

  it('solves only the tiles that have gaps', async () => {
    const input = without(truth, ([row, column]) => row === 5 && column === 5);
    const { tensor, report } = await recover('complete', input, {}, LARGEST);
    expectCompleted(tensor, input);
    expect(report.status).to.equal('converged');
  });

  describe('with a hole wider than a tile', () => {
    const ramp = mapped(scene([130, 130]), (_, i) => (i % 130) / 130);
    const input = without(ramp, (position) => position.every((at) => at >= 15 && at < 115));

    for (const task of ['complete', 'denoise']) {
      it(`is bridged by ${task}, with a warning`, async () => {
        const { tensor, outliers, report } = await recover(task, input, {}, 2000);
        expect(rmse(tensor, ramp)).to.be.below(0.1);
        const steps = tensor.data.map((value, i) => (i % 130 ? value - tensor.data[i - 1] : 0));
        expect(Math.max(...steps.map(Math.abs)), 'the largest step').to.be.below(0.1);
        expect(report.warnings.filter((text) => text.includes('reduced copy'))).to.have.length(1);
        const isInvented = (value, i) => value !== 0 && Number.isNaN(input.data[i]);
        expect(outliers?.data.some(isInvented) ?? false).to.equal(false);
      });
    }
  });

  it('bridges a stretch of lost frames longer than a tile', async () => {
    const still = mapped(scene([24, 24, 120]), (_, i) => Math.floor(i / (24 * 120)) / 24);
    const input = without(still, ([, , frame]) => frame >= 40 && frame < 80);
    const { tensor } = await recover('complete', input, { kind: 'video' }, 9600);
    expectCompleted(tensor, input);
    expect(rmse(tensor, still)).to.be.below(0.1);
  });
});
