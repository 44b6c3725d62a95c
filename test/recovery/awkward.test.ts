import { expect } from 'chai';
import { complete, denoise } from '../../lib/recovery/index.js';
import { MODELS } from '../../lib/recovery/request/options.js';
import { expectCompleted, expectSameBytes, mapped, rmse, scene } from './support.js';
import { withGaps, without, withOutliers } from './support.js';

const truth = scene([20, 18, 8]);
const gappy = withGaps(truth);
const spiky = withOutliers(truth);
const missing = Array.from(gappy.data, Number.isNaN);

/** An error this small is a tenth of the scene's own spread. */
const GOOD = 0.015;

for (const model of MODELS) {
  const keepsOffset = model === 'adaptive' || model === 'tctv';

  async function filled(input, options = {}) {
    const { tensor, report } = await complete(input, { model, ...options });
    expect(report.status).to.equal('converged');
    return tensor;
  }

  async function cleaned(input) {
    const { tensor, outliers, report } = await denoise(input, { model });
    expect(report.status).to.equal('converged');
    expect(tensor.data.every(Number.isFinite), 'a finite result').to.equal(true);
    expect(outliers.data.every(Number.isFinite), 'finite outliers').to.equal(true);
    return tensor;
  }

  describe(`awkward data for the model ${model}`, () => {
    it('junk and infinity under the mask', async () => {
      const junk = [Infinity, -Infinity, 1e300, 0];
      const input = mapped(truth, (value, i) => (missing[i] ? junk[i % 4] : value));
      const result = await filled(input, { missing });
      expectSameBytes(result, await filled(gappy));
      expect(rmse(result, truth)).to.be.below(GOOD);
    });

    it('true zeros beside gaps', async () => {
      const dark = mapped(truth, (value, i) => (i < truth.data.length / 2 ? 0 : value));
      const result = await filled(withGaps(dark));
      expectCompleted(result, withGaps(dark));
      expect(rmse(result, dark, (i) => dark.data[i] === 0)).to.be.below(GOOD);
    });

    it('a constant tensor', async () => {
      for (const level of [0, -7.25]) {
        const flat = mapped(truth, () => level);
        expect(rmse(await filled(withGaps(flat)), flat)).to.be.below(1e-6);
        expect(rmse(await cleaned(flat), flat)).to.be.below(1e-6);
      }
    });

    it('a single observed entry', async () => {
      const input = mapped(truth, (_, i) => (i === 100 ? 3 : NaN));
      const flat = mapped(truth, () => 3);
      expect(rmse(await filled(input), flat)).to.be.below(1e-6);
      expect(rmse(await cleaned(input), flat)).to.be.below(1e-6);
    });

    for (const [axis, name] of ['row', 'column', 'band'].entries()) {
      it(`a whole ${name} missing`, async () => {
        const input = without(truth, (position) => position[axis] === 4);
        const { tensor, report } = await complete(input, { model });
        expectCompleted(tensor, input);
        const error = rmse(tensor, truth, (i) => Number.isNaN(input.data[i]));
        // Low rank alone says nothing of an unseen row, so the user must be told.
        if (model === 'tnn' && error > 0.05) expect(report.warnings.join()).to.match(/whole/);
        else expect(error).to.be.below(0.05);
      });
    }

    it('a whole frame missing', async () => {
      const clip = scene([14, 12, 3, 7]);
      const input = without(clip, (position) => position[3] === 3);
      const { tensor, report } = await complete(input, { model });
      expectCompleted(tensor, input);
      if (model === 'tnn') expect(report.warnings.join()).to.match(/whole/);
      else expect(rmse(tensor, clip)).to.be.below(GOOD);
    });

    it('clean input to denoise', async () => {
      expect(rmse(await cleaned(truth), truth)).to.be.below(GOOD / 2);
    });

    it('a change of units', async () => {
      const [plainFill, plainClean] = [await filled(gappy), await cleaned(spiky)];
      const units = [[1e-12, 0], [1e12, 0], [-3, 0], ...(keepsOffset ? [[1, 1e9]] : [])];
      for (const [scale, offset] of units) {
        const forth = (tensor) => mapped(tensor, (value) => value * scale + offset);
        const back = (tensor) => mapped(tensor, (value) => (value - offset) / scale);
        const name = `× ${scale} + ${offset}`;
        expect(rmse(back(await filled(forth(gappy))), plainFill), name).to.be.below(1e-3);
        expect(rmse(back(await cleaned(forth(spiky))), plainClean), name).to.be.below(1e-3);
      }
    });

    it('values at the ends of float32', async () => {
      const data = Float32Array.from(spiky.data, (value) => (value - 0.5) * 6.8e38);
      const isFinite = ({ tensor, outliers }) =>
        [...tensor.data, ...outliers.data].every(Number.isFinite);
      const ending = await denoise({ data, shape: truth.shape }, { model }).then(
        isFinite,
        ({ code }) => code,
      );
      expect(ending).to.be.oneOf([true, 'NUMERICAL_FAILURE']);
    });

    it('integers whose differences would wrap round', async () => {
      const wide = mapped(truth, (value) => Math.round((value - 0.5) * 5e9));
      const input = { data: Int32Array.from(wide.data), shape: truth.shape };
      expect(rmse(await filled(input, { missing }), wide) / 5e9).to.be.below(2 * GOOD);
    });

    it('one hot pixel a million times the rest, in denoise', async () => {
      const input = mapped(spiky, (value, i) => (i === 1234 ? 1e6 : value));
      expect(rmse(await cleaned(input), truth)).to.be.below(GOOD);
    });

    it('one hot pixel a million times the rest, in complete', async () => {
      const hot = missing.indexOf(false, 1234);
      const input = mapped(gappy, (value, i) => (i === hot ? 1e6 : value));
      const { tensor, report } = await complete(input, { model });
      expectCompleted(tensor, input);
      const errors = tensor.data.map((value, i) => Math.abs(value - truth.data[i]));
      const typical = errors.filter((_, i) => missing[i]).sort()[Math.floor(0.2 * errors.length)];
      if (typical > GOOD) expect(report.warnings.join()).to.include('denoise');
    });

    const shapes = [
      [1, 40],
      [40, 1],
      [2, 2, 2],
      [1, 1, 50],
      [17, 13, 1],
      [13, 11, 7],
      [9, 2, 1, 3],
      [1500, 3],
      [6, 1, 1009],
    ];
    for (const shape of shapes) {
      it(`the shape ${shape.join(' × ')}`, async () => {
        const whole = scene(shape);
        const input = mapped(whole, (value, i) => (i % 5 === 1 ? NaN : value));
        const result = await filled(input);
        expectCompleted(result, input);
        if (keepsOffset) expect(rmse(result, whole)).to.be.below(3 * GOOD);
        await cleaned(input);
      });
    }

    it('an alpha channel', async () => {
      const opaque = mapped(scene([20, 18, 4]), (value, i) => (i % 4 === 3 ? 1 : value));
      expect(rmse(await filled(withGaps(opaque)), opaque)).to.be.below(2 * GOOD);
    });
  });
}
