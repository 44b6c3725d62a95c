import { spawnSync } from 'node:child_process';
import { chmodSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { expect } from 'chai';
import { tensorSource } from '../../lib/core/source.js';
import { aligned, compareGrids } from '../../lib/formats/carry/alignment.js';
import { gridOf } from '../../lib/formats/carry/grid.js';
import { openTensor, readTensor, writeTensor } from '../../lib/formats/index.js';
import { arrange, timesOf } from '../../lib/formats/netcdf/axes.js';
import { codingOf } from '../../lib/formats/netcdf/coding.js';
import { mappingOf } from '../../lib/formats/netcdf/scope.js';
import { recoverFile } from '../../lib/index.js';
import { readingFor } from '../../lib/jobs/legacy/reading.js';
import { COMMAND, tctv } from '../cli/support.js';
import { copied, expectRefusal, expectSame, fixture, pattern, useFolder } from './helpers.js';

const earth = (name) => fixture(`earth/${name}`);
const gapsIn = ({ data }) => data.filter(Number.isNaN).length;

/** The fixtures hold 100 + 10 × row + column, which is 123 in their hole. */
const HOLE = 2 * 16 + 3;
const RAMP = Array.from({ length: 192 }, (_, at) => 100 + 10 * (at >> 4) + (at % 16));

async function asFormat3(path, variable?) {
  const opened = await openTensor(path, { ...readingFor(3), variable });
  await opened.close();
  return opened;
}

describe('the CF conventions', () => {
  const file = useFolder();

  it('make numbers unsigned by their valid range', async () => {
    await recoverFile({ task: 'complete', input: earth('unsigned.nc'), output: file('a.nc') });
    expect([...(await readTensor(file('a.nc'))).data]).to.eql(RAMP);
    expect((await asFormat3(earth('unsigned.nc'))).metadata.dtype).to.equal('int8');
    const coding = (attributes, dtype, reals = []) => codingOf({ attributes, reals }, dtype, true);
    expect(coding({ valid_range: [0, -6] }, 'int16')).to.deep.include({
      dtype: 'uint16',
      validRange: [0, 65530],
    });
    expect(coding({ valid_max: [250] }, 'int8').dtype).to.equal('uint8');
    expect(coding({ _Unsigned: 'true' }, 'int16').nodata).to.equal(undefined);
    for (const signed of [
      { valid_range: [-5, 40000] },
      { valid_max: [40000] },
      { valid_max: [-1] },
      { valid_range: [0, 40000], _Unsigned: 'false' },
    ])
      expect(coding(signed, 'int16').dtype).to.equal('int16');
    const ofValues = { valid_range: [0, 40000], scale_factor: [2] };
    expect(coding(ofValues, 'int16', ['valid_range']).dtype).to.equal('int16');
  });

  it("take a variable's own grid mapping, and scale kilometres to its metres", async () => {
    const { metadata } = await copied(earth('groups.nc'), file('a.nc'), {
      variable: 'second/v',
      dtype: 'float64',
    });
    expect(gridOf(metadata)).to.deep.include({ epsg: 3413, transform: [0, 25e3, 0, 0, 0, -25e3] });
    expect(metadata.dataset.dimensions.map((it) => it.unlimited)).to.eql([
      undefined,
      undefined,
      true,
    ]);
    const all = ['crs', 'a/crs', 'b/crs', 'a/geo'].map((name) => ({ name }));
    const found = (name, text) =>
      mappingOf({ name, dimensions: ['y', 'x'], attributes: { grid_mapping: text } }, all)?.name;
    expect(found('a/deep/v', 'crs')).to.equal('a/crs');
    expect(found('c/v', 'crs')).to.equal('crs');
    expect(found('a/v', '../b/crs')).to.equal('b/crs');
    expect(found('a/v', '/crs')).to.equal('crs');
    expect(found('a/v', 'geo: lat lon crs: x y')).to.equal('a/crs');
  });

  it('keep the grid, the dates and NaN as no-data when the axes are named', async () => {
    const options = { input: earth('groups.nc'), variable: 'first/v', output: file('a.tif') };
    await recoverFile({ task: 'complete', axes: 'dates,rows,columns', ...options });
    const { data, metadata } = await readTensor(file('a.tif'));
    expect(gridOf(metadata)).to.deep.include({ epsg: 32632, transform: [0, 30, 0, 0, 0, -30] });
    expect(metadata.tiff.tags.GDAL_NODATA).to.equal('nan');
    expect(data[3 * HOLE + 1]).to.be.closeTo(124, 0.5);
  });

  it('find coordinates in a sister group', async () => {
    const { metadata } = await readTensor(earth('groups.nc'), { variable: 'Rrs' });
    expect(metadata.wavelengths).to.eql([400, 405, 410, 415, 420, 425]);
  });

  it('know the Julian calendar, time zones and absolute times', () => {
    const times = (units, coordinates, calendar?) =>
      timesOf({ name: 't', coordinates, attributes: { units, calendar } });
    expect(times('hours since 1-1-1 00:00:0.0', [17522904, 17522928])).to.eql([10957, 10958]);
    expect(times('days since 1-1-1', [719162, 719163], 'proleptic_gregorian')).to.eql([0, 1]);
    expect(times('days since 1582-10-04', [1, 2])).to.eql(times('days since 1582-10-15', [0, 1]));
    expect(times('days since 1970-01-01', [0, 1], 'julian')).to.eql([13, 14]);
    expect(times('hours since 1970-01-01 00:00:00 -6:00', [0, 6])).to.eql([0.25, 0.5]);
    expect(times('day as %Y%m%d.%f', [19700131.5, 19700201])).to.eql([30.5, 31]);
    expect(times('month as %Y%m.%f', [196912, 197002.5])).to.eql([-31, 45]);
  });

  const along = (name, coordinates, units?) => ({ name, coordinates, attributes: { units } });
  const placed = (...dimensions) => ({
    dataset: { dimensions, order: [...dimensions.keys()], attributes: {} },
  });
  const lon = along('lon', [5, 6], 'degrees_east');

  it('do not place a section on the map', () => {
    expect(gridOf(placed(along('time', [1, 2], 'days since 2000-01-01'), lon))).to.equal(undefined);
    expect(gridOf(placed(along('depth', [1, 2], 'm'), lon))).to.equal(undefined);
  });

  it('turn a mask by its coordinates, even or not, with units or without', async () => {
    const data = placed(along('lat', [10, 11, 14], 'degrees_north'), lon);
    const mask = tensorSource({ data: Uint8Array.of(1, 0, 0, 0, 0, 0), shape: [3, 2] });
    const turned = aligned(mask, placed(along('lat', [14, 11, 10]), lon), data);
    expect([...(await turned.read({ start: [0, 0], shape: [3, 2] })).data]).to.eql([
      0, 0, 0, 0, 1, 0,
    ]);
    expect(aligned(mask, placed(along('lat', [15, 11, 10]), lon), data)).to.equal(undefined);
    expect(aligned(mask, placed(along('y', [0, 1, 2]), along('x', [0, 1])), data)).to.equal(mask);
    const stored = placed(along('time', [1, 2]), along('lat', [14, 11, 10]), lon);
    expect(compareGrids([3, 2], data, stored).reversed).to.eql([0]);
  });

  it('let nodata be a packed value or its stored number', async () => {
    const scaling = { slope: Math.fround(0.01), intercept: Math.fround(273.15) };
    const data = Float64Array.from(
      RAMP.with(HOLE, -999),
      (it) => scaling.slope * it + scaling.intercept,
    );
    await writeTensor(file('in.nc'), {
      data,
      shape: [12, 16],
      metadata: { dtype: 'int16', scaling },
    });
    const run = (task, nodata) =>
      recoverFile({ task, nodata, input: file('in.nc'), output: file('a.nc'), force: true });
    for (const nodata of [263.16, -999]) {
      await run('complete', nodata);
      expect((await readTensor(file('a.nc'))).data[HOLE]).to.be.closeTo(274.38, 0.02);
    }
    expect((await run('denoise', 7.5)).warnings.join()).to.include('marks no further gap');
  });
});

describe('a projection', () => {
  const file = useFolder();

  it('passes by its EPSG code to NetCDF, to ENVI and back', async () => {
    const { metadata, warnings } = await copied(earth('cog.tif'), file('a.nc'));
    expect(warnings).to.eql([]);
    expect(metadata.dataset.mapping).to.deep.include({
      grid_mapping_name: 'lambert_azimuthal_equal_area',
      latitude_of_projection_origin: [52],
      false_easting: [4321000],
    });
    expect(metadata.dataset.mapping.crs_wkt).to.include('AXIS["Northing",NORTH],AXIS["Easting"');
    const back = await copied(file('a.nc'), file('a.tif'));
    expect(gridOf(back.metadata)).to.deep.include({
      epsg: 3035,
      transform: [5e5, 30, 0, 4e6, 0, -30],
    });
    expect(gridOf((await copied(earth('cog.tif'), file('a.hdr'))).metadata).wkt).to.include(
      'LAEA Europe',
    );
  });

  it("passes from GeoTIFF's keys to CF's parameters, and from those alone to WKT", async () => {
    const tensor = await copied(earth('sinusoidal.tif'), file('a.nc'));
    const { mapping } = tensor.metadata.dataset;
    expect(mapping).to.deep.include({
      grid_mapping_name: 'sinusoidal',
      earth_radius: [6371007.181],
    });
    delete mapping.crs_wkt;
    delete mapping.spatial_ref;
    await writeTensor(file('a.tif'), tensor);
    expect(gridOf((await readTensor(file('a.tif'))).metadata).wkt).to.match(
      /6371007.181,0.*"Sinusoidal".*"longitude_of_center",10/,
    );
  });
});

describe('HDF5', () => {
  const file = useFolder();
  const input = earth('products.h5');

  it("knows PRISMA's axes, and its blank pixels from its blank bands", async () => {
    const variable = 'VNIR_Cube';
    const given = await readTensor(input, { variable });
    expect([given.shape, gapsIn(given), given.warnings]).to.eql([[12, 16, 6], 13 * 6, undefined]);
    const { warnings } = await recoverFile({
      task: 'complete',
      input,
      variable,
      leave: 'outside',
      output: file('a.h5'),
    });
    expect(warnings.join()).not.to.include('Not carried');
    const filled = await readTensor(file('a.h5'), { variable });
    expect([filled.metadata.dtype, gapsIn(filled), filled.data[6]]).to.eql(['uint16', 12 * 6, 0]);
    expect(filled.data[6 * HOLE + 1]).to.be.closeTo(128, 1);
    expect((await asFormat3(input, variable)).shape).to.eql([12, 6, 16]);
  });

  it("knows NEON's mark and PACE's bins", async () => {
    expect(gapsIn(await readTensor(input, { variable: 'Reflectance_Data' }))).to.equal(6);
    expect((await readTensor(earth('groups.nc'), { variable: 'binned/i' })).shape).to.eql([
      12, 16, 6, 2,
    ]);
  });

  it('names --axes where the plane cannot be told', async () => {
    expect((await readTensor(input, { variable: 'unknown' })).warnings.join()).to.include('--axes');
    const isGuess = (names, shape) =>
      Boolean(
        arrange(
          names.map((name) => ({ name })),
          shape,
        ).isGuess,
      );
    expect(isGuess(['', '', ''], [40, 48, 6])).to.equal(false);
    expect(isGuess(['time', 'a', 'b'], [9, 9, 9])).to.equal(false);
    expect(isGuess(['a', 'b', 'c', 'bands'], [9, 9, 9, 9])).to.equal(true);
  });

  it('reads past a link and an odd attribute, and keeps a name that a group has too', async () => {
    const copy = await copied(input, file('a.nxs'), {
      variable: 'entry/data/data',
      dtype: 'float32',
    });
    expectSame(copy, { data: RAMP, shape: [12, 16] });
    await expectRefusal(
      readTensor(input, { variable: 'entry/frames' }),
      'UNSUPPORTED_FORMAT',
      /other files/,
    );
  });

  it('writes booleans back', async () => {
    const flags = await readTensor(input, { variable: 'flags' });
    flags.data[0] = 1;
    await writeTensor(file('a.h5'), flags);
    expectSame(await readTensor(file('a.h5'), { variable: 'flags' }), flags);
  });

  it('says that a file is cut off', () =>
    expectRefusal(
      readTensor(file('a.h5', readFileSync(input).subarray(0, 3000))),
      'CORRUPT_FILE',
      /cut off after 3000/,
    ));

  (process.platform === 'linux' ? it : it.skip)(
    'is read, or names the remedy, where address space is limited',
    () => {
      const words = [process.execPath, COMMAND, 'info', input, '--variable', 'flags', '--json'];
      const { error, shape } = JSON.parse(
        spawnSync('sh', ['-c', 'ulimit -v 4000000; exec "$@"', '-', ...words]).stdout,
      );
      if (error) expect(`${error.code} ${error.message}`).to.match(/^OUT_OF_MEMORY.*ulimit -v/);
      else expect(shape).to.eql([12, 16]);
    },
  );

  it('is named by --each where its extension is unknown', async () => {
    mkdirSync(file('in'));
    await writeTensor(file('in/a.npy'), pattern([12, 16]));
    file('in/b.ims', readFileSync(input));
    const { stdout } = await tctv({ path: file() }, 'denoise in --each -o out/ --json');
    expect(JSON.parse(stdout).warnings[0]).to.match(/b.ims is passed over/);
  });
});

describe('a TIFF', () => {
  const file = useFolder();

  it('stays cloud-optimised, with overviews of the repair', async () => {
    await recoverFile({ task: 'complete', input: earth('cog.tif'), output: file('a.tif') });
    const { metadata } = await readTensor(file('a.tif'));
    expect(metadata.tiff).to.deep.include({ cloudOptimised: true, overviews: [2, 4] });
    // With the first overview made the only page, it can be read.
    const bytes = readFileSync(file('a.tif'));
    const linkOf = (directory) => directory + 2 + 12 * bytes.readUInt16LE(directory);
    const overview = bytes.readUInt32LE(linkOf(bytes.readUInt32LE(4)));
    bytes.writeUInt32LE(overview, 4);
    bytes.writeUInt32LE(0, overview + 10);
    const data = Array.from(
      { length: 80 * 150 },
      (_, at) => 4 * (Math.floor(at / 150) + (at % 150)) + 2,
    );
    expectSame(await readTensor(file('b.tif', bytes)), { data, shape: [80, 150] }, 1);
  });

  it('keeps an alpha band that is not its last, and every other band in its place', async () => {
    const [input, output] = [earth('inner-alpha.tif'), file('a.tif')];
    const before = await readTensor(input);
    const band = ({ data }, index) => [...data.filter((_, at) => at % 6 === index)];
    await recoverFile({ task: 'denoise', input, output, outliers: file('b.tif') });
    const after = await readTensor(output);
    expect([after.metadata.alphaChannel, band(after, 3)]).to.eql([3, band(before, 3)]);
    expectSame(after, before, 20);
    await recoverFile({ task: 'complete', input, output, missing: 'alpha', force: true });
    const filled = await readTensor(output);
    expect(band(filled, 3)[HOLE]).to.equal(255);
    expect(band(filled, 4).with(HOLE, 0)).to.eql(band(before, 4).with(HOLE, 0));
    expect((await asFormat3(input)).metadata.alphaChannel).to.equal(undefined);
  });

  it('obeys a sidecar however its XML is spelt, and warns of one that is not XML', async () => {
    const input = file('a.tif', readFileSync(earth('sinusoidal.tif')));
    const value = (number) => `<NoDataValue>${number}</NoDataValue>`;
    file(
      'a.tif.aux.xml',
      `<PAMDataset><PAMRasterBand\n band='1'><!-- ${value(100)} -->${value(123)}</PAMRasterBand></PAMDataset>`,
    );
    expect((await readTensor(input)).metadata.nodata).to.equal(123);
    file('a.tif.aux.xml', '<PAMDataset><PAMRasterBand band="1"></PAMDataset>');
    expect((await readTensor(input)).warnings.join()).to.include('not sound XML');
  });

  it("names Micro-Manager's header as lost", async () => {
    const bytes = readFileSync(earth('cog.tif'));
    bytes.writeUInt32LE(54773648, 8);
    expect((await copied(file('in.tif', bytes), file('a.tif'))).warnings.join()).to.include(
      'Micro-Manager',
    );
  });
});

describe('a replaced file', () => {
  const file = useFolder();

  it('keeps its mode, in a folder too', async () => {
    for (const [output, inner] of [
      ['a.npy', 'a.npy'],
      ['out', 'out/frame_00.png'],
    ]) {
      await writeTensor(file(output), pattern([3, 4, 2]));
      chmodSync(file(inner), 0o600);
      await writeTensor(file(output), pattern([3, 4, 2]));
      expect(statSync(file(inner)).mode & 0o777).to.equal(0o600);
    }
  });
});
