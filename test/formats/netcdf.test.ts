import { chmodSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import { gridOf } from '../../lib/formats/carry/grid.js';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import { arrange, timesOf } from '../../lib/formats/netcdf/axes.js';
import { codingOf } from '../../lib/formats/netcdf/coding.js';
import { recoverFile } from '../../lib/index.js';
import {
  copied,
  expectRefusal,
  expectSame,
  fixture,
  hidden,
  pattern,
  useFolder,
} from './helpers.js';

const cube = pattern([20, 23, 5]);
const series = hidden(cube, (value) => value > 90);

describe('NetCDF and HDF5', () => {
  const file = useFolder();

  for (const name of ['classic.nc', 'offset.nc', 'data.nc', 'enhanced.nc']) {
    it(`reads the field of ${name}, unpacked, with its gaps, axes and dates`, async () => {
      const tensor = await readTensor(fixture(name));
      expectSame(tensor, series);
      expect(tensor.metadata).to.deep.include({
        format: 'netcdf',
        dtype: 'int16',
        kind: 'timeseries',
        times: [0, 1, 2, 5, 6].map((day) => 18262.5 + day),
      });
    });

    it(`fills ${name} within its valid range, and changes nothing else`, async () => {
      const input = file(`in-${name}`, readFileSync(fixture(name)));
      chmodSync(input, 0o444);
      const report = await recoverFile({ task: 'complete', input, output: file(name) });
      expect(report.warnings.join()).not.to.include('Not carried');
      const [before, after] = await Promise.all(
        [input, file(name)].map((path) => readTensor(path)),
      );
      expect(after.data.some(Number.isNaN)).to.equal(false);
      expectSame(
        hidden(after, (_, at) => cube.data[at] > 90),
        series,
      );
      expect(after.metadata).to.eql(before.metadata);
      expectSame(await readTensor(file(name), { variable: 'flags' }), {
        data: pattern([20, 23]).data.slice(0, 115),
        shape: [5, 23],
      });
    });
  }

  it('leaves each remaining gap its own mark', async () => {
    await copied(fixture('classic.nc'), file('a.nc'));
    expect(readFileSync(file('a.nc'))).to.eql(readFileSync(fixture('classic.nc')));
  });

  it('writes a plain file with the coordinates where the variable cannot hold the result', async () => {
    const { metadata } = await readTensor(fixture('enhanced.nc'));
    const copy = await copied(fixture('enhanced.nc'), file('a.nc'), { dtype: 'float64' });
    expectSame(copy, series);
    expect(copy.metadata).to.deep.include({ times: metadata.times, variable: 'ocean/sst' });
    expect(copy.metadata.dataset.dimensions).to.eql(metadata.dataset.dimensions);
    expect(copy.warnings.join()).to.match(/other variables \(.*flags.*attributes \(title\)/);
  });

  it('writes a new file from any tensor, which reads back with its axes', async () => {
    for (const [shape, metadata] of [
      [[4, 5], {}],
      [[4, 5, 6], { kind: 'hyperspectral', wavelengths: [1, 2, 3, 4, 5, 7] }],
      [[4, 5, 2, 3], { kind: 'timeseries', times: [3, 4, 9] }],
      [[4, 5, 6, 2], { kind: 'volume' }],
      [[4, 5, 3, 2, 6], {}],
    ]) {
      for (const name of ['a.nc', 'a.h5']) {
        await writeTensor(file(name), { ...pattern(shape), metadata });
        const copy = await readTensor(file(name));
        expectSame(copy, pattern(shape));
        if (name === 'a.nc') expect(copy.metadata).to.deep.include(metadata);
      }
    }
  });

  it('lists the candidates of a plain HDF5 file, and replaces the one that is named', async () => {
    await expectRefusal(
      readTensor(fixture('plain.h5')),
      'AMBIGUOUS_FILE',
      /scan\/cube \(20 × 23 × 5\), scan\/dark/,
    );
    await expectRefusal(
      readTensor(fixture('plain.h5'), { variable: 'plug-in' }),
      'UNSUPPORTED_FORMAT',
      /lzf/,
    );
    const tensor = await readTensor(fixture('plain.h5'), { variable: '/scan/cube' });
    expectSame(tensor, cube);
    tensor.data[3] = 0.5;
    await writeTensor(file('a.h5'), tensor);
    expectSame(await readTensor(file('a.h5'), { variable: 'cube' }), tensor);
    expectSame(await readTensor(file('a.h5'), { variable: 'dark' }), pattern([20, 23]));
  });

  it('takes the projection from the variable of text in which GDAL puts it', async () => {
    const { metadata } = await copied(fixture('nad83.nc'), file('a.tif'));
    expect(gridOf(metadata)).to.deep.include({ epsg: 4269, transform: [0, 1, 0, 0, 0, 1] });
  });

  it('names a projection that has no WKT, and does not take it for WGS 84', async () => {
    const tensor = await readTensor(fixture('nad83.nc'));
    tensor.metadata.dataset.mapping = { earth_radius: [6371e3] };
    expect((await writeTensor(file('a.tif'), tensor)).warnings.join()).to.include('the projection');
    expect(gridOf((await readTensor(file('a.tif'))).metadata).system).to.equal(undefined);
  });

  it('writes the gaps of 64-bit integers as the greatest integer', async () => {
    const metadata = { dtype: 'uint64', nodata: 2 ** 64 } as const;
    await writeTensor(file('a.nc'), { ...series, metadata }, { dtype: 'uint64' });
    expectSame(await readTensor(file('a.nc')), series);
  });

  it('refuses a file that refers to other files', () =>
    expectRefusal(
      readTensor(file('a.h5', readFileSync(fixture('external-storage.mat')).subarray(512))),
      'UNSUPPORTED_FORMAT',
      /other files/,
    ));

  for (const [names, order, kind] of [
    ['time lon lat', [2, 1, 0], 'timeseries'],
    ['downtrack crosstrack bands', [0, 1, 2], 'hyperspectral'],
    ['wavelength number_of_lines pixels_per_line', [1, 2, 0], 'hyperspectral'],
    ['time level a b', [2, 3, 1, 0], 'volume'],
    ['station time', [0, 1], 'generic'],
    ['a b c', [0, 1, 2], undefined],
  ]) {
    it(`knows the axes ${names}`, () => {
      const dimensions = names.split(' ').map((name) => ({ name }));
      expect(
        arrange(
          dimensions,
          dimensions.map(() => 9),
        ),
      ).to.deep.include({ order, kind });
    });
  }

  it('takes times in any unit, and none that are out of order', () => {
    const times = (units, coordinates) =>
      timesOf({ name: 't', coordinates, attributes: { units } });
    expect(times('seconds since 1970-1-2T06:00:00Z', [0, 43200])).to.eql([1.25, 1.75]);
    expect(times('', [9, 7])).to.eql([9, 7]);
    expect(times('days since 2000-01-01', [1, 3, 2])).to.equal(undefined);
  });

  it('knows unsigned bytes, the default fill, and a valid range of values', () => {
    const coding = (attributes, dtype, reals = []) => codingOf({ attributes, reals }, dtype, true);
    expect(coding({ _Unsigned: 'true', _FillValue: [-1] }, 'int8')).to.include({
      dtype: 'uint8',
      nodata: 255,
    });
    expect(coding({}, 'int16').nodata).to.equal(-32767);
    expect(coding({}, 'int64').nodata).to.equal(-(2 ** 63));
    expect(coding({ scale_factor: [2, 4] }, 'int16').scaling).to.equal(undefined);
    expect(coding({}, 'uint8').nodata).to.equal(undefined);
    expect(coding({ missing_value: [1e20] }, 'float32').nodata).to.equal(Math.fround(1e20));
    expect(
      coding({ scale_factor: [0.5], valid_range: [-1, 30] }, 'int16', ['valid_range']).validRange,
    ).to.eql([-2, 60]);
  });
});
