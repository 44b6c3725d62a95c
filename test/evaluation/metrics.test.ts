import { expect } from 'chai';
import {
  damage,
  defaultPeak,
  ergas,
  fsim,
  psnr,
  relativeError,
  sam,
  ssim,
} from '../../lib/evaluation/index.js';
import { expectRefusal, scaled, tensorOf } from '../algebra/support.js';

const METRICS = { psnr, ssim, fsim, ergas, sam, relativeError };
const BEST = { psnr: Infinity, ssim: 1, fsim: 1, ergas: 0, sam: 0, relativeError: 0 };

const ripples = (shape) => tensorOf(shape, (at) => 0.5 + 0.4 * Math.sin(at / 9 + (at / 700) ** 2));

describe('metrics', () => {
  for (const [name, metric] of Object.entries(METRICS)) {
    it(`${name} is at its best on equal tensors, however thin or flat`, async () => {
      const shapes = [
        [1, 1],
        [1, 20, 2],
        [5, 3, 2, 2],
        [16, 17, 3],
      ];
      for (const truth of [...shapes.map(ripples), tensorOf([12, 12, 2], () => 0)]) {
        const score = await metric(truth, truth);
        if (name === 'psnr') expect(score).to.equal(BEST[name]);
        else expect(score).to.be.closeTo(BEST[name], 1e-12);
      }
    });

    it(`${name} worsens with noise, and does not depend on the units`, async () => {
      const truth = ripples([24, 31, 3]);
      const [slight, heavy] = [
        await damage(truth, { gaussian: 0.02 }),
        await damage(truth, { gaussian: 0.1 }),
      ];
      const score = await metric(slight, truth);
      expect((await metric(heavy, truth)) > score).to.equal(BEST[name] === 0);
      for (const peak of [1e-200, 4095, 1e200]) {
        expect(await metric(scaled(slight, peak), scaled(truth, peak), { peak })).to.be.closeTo(
          score,
          1e-9,
        );
      }
    });

    it(`${name} refuses other shapes, gaps and a bad peak`, async () => {
      const truth = ripples([4, 6]);
      await expectRefusal(metric(ripples([6, 4]), truth), 'SHAPE_MISMATCH', '6 × 4');
      await expectRefusal(metric(scaled(truth, NaN), truth), 'NOT_FINITE', 'the result');
      await expectRefusal(metric(truth, truth, { peak: 0 }), 'INVALID_OPTION', 'peak');
    });
  }

  it('average over slices, in a tensor of many chunks', async () => {
    const truth = tensorOf([250, 200, 3], () => 0.5);
    const result = tensorOf(truth.shape, (at) => 0.5 + 0.1 ** (1 + (at % 3)));
    expect(await psnr(result, truth)).to.be.closeTo(40, 1e-9);
    expect(await relativeError(result, truth)).to.be.closeTo(2 * Math.sqrt(0.010101 / 3), 1e-9);
    expect(await ergas(result, truth)).to.be.closeTo(200 * Math.sqrt(0.010101 / 3), 1e-9);
  });

  it('measure small angles exactly, and leave out pixels without a spectrum', async () => {
    const pixels = (...values) => ({ data: Float64Array.from(values), shape: [1, 2, 2] });
    expect(await sam(pixels(0, 3, 1, 1), pixels(2, 0, 0, 0))).to.be.closeTo(90, 1e-12);
    expect(await sam(pixels(1, 1e-10, 0, 0), pixels(1, 0, 1, 1))).to.be.closeTo(
      18e-9 / Math.PI,
      1e-20,
    );
  });

  it('reduce a large picture for FSIM', async () => {
    const truth = ripples([200, 200]);
    const result = await damage(truth, { gaussian: 0.05 });
    const doubled = ({ data }) =>
      tensorOf([400, 400], (at) => data[Math.floor(at / 800) * 200 + ((at % 400) >> 1)]);
    expect(await fsim(doubled(result), doubled(truth))).to.be.closeTo(
      await fsim(result, truth),
      1e-9,
    );
  });

  it('take the peak from the truth', async () => {
    const arrays = [
      Uint8Array.of(0, 9),
      Float32Array.of(0, 0.5),
      Int16Array.of(-700, 9),
      Float64Array.of(NaN, 1e-6),
    ];
    const peaks = arrays.map((data) => defaultPeak({ data, shape: [1, 2] }));
    expect(await Promise.all(peaks)).to.deep.equal([255, 1, 700, 1e-6]);
  });
});
