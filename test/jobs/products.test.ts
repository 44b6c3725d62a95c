/** What a file says of its bands and its grid is obeyed. */
import { expect } from 'chai';
import { readTensor, recoverFile, writeTensor } from '../../lib/index.js';
import { openInputs } from '../../lib/jobs/inputs.js';
import { readingFor } from '../../lib/jobs/legacy/reading.js';
import { fixture } from '../formats/helpers.js';
import { tabulate } from '../models/support.js';
import { mapped, scene, withGaps, without } from '../recovery/support.js';
import { expectRefusal, recoverInTiles, useFolder } from './support.js';

describe('a product', () => {
  const path = useFolder();
  const band = ({ data, shape }, index) => [...data.filter((_, at) => at % shape[2] === index)];
  const placed = (step, keys) => ({
    tiff: {
      pages: false,
      planar: false,
      tags: { ModelPixelScale: [step, step, 0], ModelTiepoint: [0, 0, 0, -180, 90, 0], ...keys },
    },
  });
  const DEGREES = { GeoKeyDirectory: [1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326] };

  for (const name of ['in.hdr', 'in.tif']) {
    it(`keeps the bad bands of ${name}, with their gaps, in every output`, async () => {
      const input = withGaps(
        mapped(scene([40, 48, 8]), (value) => Math.round(1e4 * value)),
        0.1,
      );
      await writeTensor(path(name), {
        ...input,
        metadata: { dtype: 'int16', nodata: -9999, badBands: [2, 7] },
      });
      const files = {
        input: path(name),
        output: path('out.tif'),
        outliers: path('outliers.npy'),
        report: path('page.html'),
      };
      const report = await recoverInTiles({ task: 'denoise', ...files });
      const [result, outliers] = [await readTensor(files.output), await readTensor(files.outliers)];
      expect(report.badBands).to.eql([2, 7]);
      expect(band(result, 2)).to.eql(band(input, 2));
      expect(band(result, 3).some(Number.isNaN)).to.equal(false);
      expect(band(outliers, 7).some(Boolean)).to.equal(false);
      const all = await recoverFile({
        task: 'complete',
        input: path(name),
        output: path('all.npy'),
        badBands: [],
      });
      expect(all.badBands).to.equal(undefined);
      expect((await readTensor(path('all.npy'))).data.some(Number.isNaN)).to.equal(false);
    });
  }

  it('lists its bands beside the cube, as EMIT and PRISMA do', async () => {
    const emit = await readTensor(fixture('earth/emit.nc'));
    expect(emit.metadata).to.deep.include({
      badBands: [3],
      wavelengths: [400, 450, 500, 550, 600, 650],
      wavelengthUnits: 'nm',
    });
    const { warnings } = await recoverFile({
      task: 'denoise',
      input: fixture('earth/emit.nc'),
      output: path('out.nc'),
    });
    expect(band(await readTensor(path('out.nc')), 3)).to.eql(band(emit, 3));
    expect(warnings.join()).to.not.match(/wavelengths|bad-band/);
    const prisma = await readTensor(fixture('earth/prisma.he5'));
    expect(prisma.metadata).to.deep.include({
      badBands: [4, 5],
      wavelengths: [2400, 2390, 2380, 2370, 0, 0],
    });
  });

  it('has no such say in a job that an earlier release began', async () => {
    const options = { task: 'complete', input: fixture('earth/emit.nc'), output: path('out.nc') };
    await using inputs = await openInputs(options, path(), readingFor(2));
    expect(inputs.request.arrangement.isPlain).to.equal(true);
    expect(inputs.request.settings).to.not.have.any.keys('bands', 'wavelengths', 'wrap');
  });

  it('wraps only if it goes round the globe', async () => {
    for (const [step, keys, wrap] of [
      [10, DEGREES, [1]],
      [9, DEGREES],
      [10, {}],
    ]) {
      await writeTensor(path('in.tif'), {
        ...withGaps(scene([18, 36])),
        metadata: placed(step, keys),
      });
      const report = await recoverFile({
        task: 'complete',
        input: path('in.tif'),
        output: path('out.tif'),
        force: true,
      });
      expect(report.wrap).to.eql(wrap);
      expect((await readTensor(path('out.tif'))).shape).to.eql([18, 36]);
    }
  });

  it('may have a coarser mask, if that lies on its grid', async () => {
    const isCloud = (row, column) => row >> 1 === 3 && column >> 1 === 4;
    const truth = scene([15, 20, 3]);
    const classes = tabulate([8, 10], (row, column) => (isCloud(2 * row, 2 * column) ? 9 : 4));
    await writeTensor(path('in.tif'), { ...truth, metadata: placed(1) });
    await writeTensor(path('scl.tif'), { ...classes, metadata: placed(2) });
    const options = {
      task: 'complete',
      input: path('in.tif'),
      observed: path('scl.tif'),
      maskValues: [4],
      output: path('out.npy'),
    };
    await recoverFile(options);
    const changed = mapped(await readTensor(options.output), (value, at) =>
      value === truth.data[at] ? value : NaN,
    );
    expect(changed.data).to.eql(without(truth, ([row, column]) => isCloud(row, column)).data);
    await writeTensor(path('scl.tif'), { ...classes, metadata: placed(3) });
    await expectRefusal(
      recoverFile({ ...options, force: true }),
      'SHAPE_MISMATCH',
      /scl.tif is 8 × 10/,
    );
  });

  it("gives a palette's numbers as classes, and refuses a photograph", async () => {
    const { shape } = await readTensor(fixture('palette.tif'));
    await writeTensor(path('in.npy'), scene(shape.slice(0, 2)));
    const options = {
      task: 'complete',
      input: path('in.npy'),
      maskBits: [0],
      output: path('out.npy'),
    };
    expect(
      (await recoverFile({ ...options, missing: fixture('palette.tif') })).estimatedError,
    ).to.be.above(0);
    await expectRefusal(
      recoverFile({ ...options, missing: fixture('camera.jpg') }),
      'INVALID_OPTION',
      /no exact flags/,
    );
  });
});
