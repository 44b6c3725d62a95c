import {
  chmodSync,
  existsSync,
  statSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { deflateSync } from 'node:zlib';
import { expect } from 'chai';
import { openTensor, readTensor, writeTensor } from '../../../lib/formats/index.js';
import { formatJson, parseJson } from '../../../lib/formats/zarr/json.js';
import { tensorSource } from '../../../lib/core/source.js';
import { wholeWindow } from '../../../lib/core/window.js';
import { tctv } from '../../cli/support.js';
import { recoverInTiles, scene, withGaps } from '../../jobs/support.js';
import { expectRefusal, expectSame, pattern, randomIntegers, useFolder } from '../helpers.js';
import { omeImage, writeStore, zarray } from './support.js';

describe('a Zarr store', () => {
  const file = useFolder();
  const store = (files, name = 'in.zarr') => writeStore(file(name), files);

  /** The tensor in a store with these chunks, which tctv writes over an empty one. */
  async function chunked(tensor, chunks, more = {}) {
    rmSync(file('in.zarr'), { recursive: true, force: true });
    const path = store({ '.zarray': zarray(tensor.shape, chunks, { dtype: '<f4', ...more }) });
    await writeTensor(path, { ...(await readTensor(path)), data: tensor.data });
    return path;
  }

  it('gives any window the same numbers, from its cache on disk too', async () => {
    const tensor = pattern([300, 290, 50], Float32Array);
    const opened = await openTensor(await chunked(tensor, [128, 100, 7]), { scratch: file() });
    const below = randomIntegers(5);
    for (let round = 0; round < 12; round++) {
      const start = tensor.shape.map(below);
      const window = {
        start,
        shape: start.map((at, axis) => 1 + below(Math.min(150, tensor.shape[axis] - at))),
      };
      expectSame(await opened.read(window), await tensorSource(tensor).read(window));
    }
    expect(opened.scratchBytes).to.equal(tensor.data.byteLength);
    await opened.close();
  });

  it('keeps apart the chunks that are on their way into that cache at once', async () => {
    const tensor = pattern([300, 290, 50], Float32Array);
    const opened = await openTensor(await chunked(tensor, [40, 40, 50]), { scratch: file() });
    const { data } = await opened.read(wholeWindow(tensor.shape)).finally(() => opened.close());
    expect(Buffer.compare(Buffer.from(data.buffer), Buffer.from(tensor.data.buffer))).to.equal(0);
  });

  it('is recovered in tiles to the numbers that an npy gives', async () => {
    const tensor = withGaps(scene());
    await writeTensor(file('in.npy'), tensor);
    await recoverInTiles({ task: 'complete', input: file('in.npy'), output: file('out.npy') });
    await recoverInTiles({
      task: 'complete',
      input: await chunked(tensor, [16, 16, 2]),
      output: file('out.zarr'),
    });
    expectSame(await readTensor(file('out.zarr')), await readTensor(file('out.npy')));
  });

  it("takes a fill value for gaps only where it is NaN or xarray's", async () => {
    const read = (more, attributes = {}) =>
      readTensor(
        store({
          '.zarray': zarray([1, 2], [1, 1], more),
          '.zattrs': attributes,
          '0.0': Float32Array.of(5),
        }),
      );
    const float = (fill_value) => ({ dtype: '<f4', fill_value });
    expect([...(await read(float('NaN'))).data]).to.deep.equal([5, NaN]);
    expect([...(await read(float(null))).data]).to.deep.equal([5, 0]);
    expect([...(await read(float(-9), { _ARRAY_DIMENSIONS: ['y', 'x'] })).data]).to.deep.equal([
      5,
      NaN,
    ]);
    const { data, warnings } = await read(float(-9));
    expect([...data]).to.deep.equal([5, -9]);
    expect(warnings.join()).to.match(/fill value.*-9.*--nodata/);
  });

  for (const id of [undefined, 'blosc', 'zstd', 'lz4', 'gzip', 'zlib']) {
    it(`names a chunk that is cut short, empty or too long: ${id ?? 'raw'}`, async () => {
      const compressor = id ? { id } : null;
      const long = readFileSync(
        `${await chunked(pattern([80, 80], Float32Array), [80, 80], { compressor })}/0.0`,
      );
      const path = await chunked(pattern([32, 32], Float32Array), [16, 16], { compressor });
      const whole = readFileSync(`${path}/1.1`);
      for (const bytes of [whole.subarray(0, -8), whole.subarray(0, 20), Buffer.alloc(0), long]) {
        writeFileSync(`${path}/1.1`, bytes);
        await expectRefusal(readTensor(path), 'CORRUPT_FILE', /in\.zarr.* chunk 1\.1 /);
      }
    });
  }

  it('refuses what it cannot read, by name', async () => {
    const refuses = (more, code, words) =>
      expectRefusal(readTensor(store({ '.zarray': zarray([4, 4], [4, 4], more) })), code, words);
    await refuses(
      { compressor: { id: 'blosc', cname: 'snappy' } },
      'UNSUPPORTED_FORMAT',
      /codec blosc/,
    );
    await refuses({ compressor: { id: 'bz2' } }, 'UNSUPPORTED_FORMAT', /codec bz2/);
    await refuses(
      { filters: [{ id: 'delta', dtype: '<i4' }] },
      'UNSUPPORTED_FORMAT',
      /codec delta.*these settings/,
    );
    await refuses({ dtype: '<c8' }, 'UNSUPPORTED_FORMAT', /complex/);
    await refuses({ dtype: '<U4' }, 'UNSUPPORTED_FORMAT', /<U4/);
    await refuses({ chunks: [0, 4] }, 'CORRUPT_FILE', /chunks/);
    await refuses({ chunks: [1e6, 1e6] }, 'UNSUPPORTED_FORMAT', /1 GiB/);
    await expectRefusal(
      readTensor(store({ '.zarray': '{"shape": [' })),
      'CORRUPT_FILE',
      /\.zarray is not sound JSON/,
    );
    await expectRefusal(
      readTensor(store({ '0.0': '' }, 'bare.zarr')),
      'CORRUPT_FILE',
      /zarr\.json/,
    );
    await expectRefusal(readTensor(file('none.zarr')), 'FILE_NOT_FOUND');
    const bomb = {
      '.zarray': zarray([4, 4], [4, 4], { compressor: { id: 'zlib' } }),
      '0.0': deflateSync(Buffer.alloc(1e7)),
    };
    await expectRefusal(readTensor(store(bomb)), 'CORRUPT_FILE', /chunk 0\.0/);
  });

  it("reads OME's axes, and rebuilds the lower levels of its pyramid", async () => {
    const path = store(omeImage(Uint8Array.from({ length: 60 }, (_, i) => 2 * i)));
    const image = await readTensor(path);
    expect([image.shape, image.metadata.kind, [...image.data.subarray(0, 4)]]).to.deep.equal([
      [5, 6, 2],
      'image',
      [0, 60, 2, 62],
    ]);
    for (const dtype of ['uint8', 'float32']) {
      expect((await writeTensor(file('out.zarr'), image, { dtype })).warnings).to.deep.equal([]);
      const level = async (variable) => [
        ...(await readTensor(file('out.zarr'), { variable })).data,
      ];
      const first = [7, 11, 15, 31, 35, 39, 49, 53, 57];
      expect(await level('1')).to.deep.equal(first.flatMap((mean) => [mean, mean + 60]));
      expect(await level('2')).to.deep.equal([33, 93]);
      expect(readFileSync(file('out.zarr/OME/METADATA.ome.xml'), 'utf8')).to.equal('<OME/>');
      expect(JSON.parse(readFileSync(file('out.zarr/.zattrs')))).to.deep.equal(
        omeImage()['.zattrs'],
      );
    }
  });

  it("reads an image's labels only by name or as a store of their own, and averages no classes", async () => {
    const image = omeImage(Uint8Array.from({ length: 60 }, (_, i) => 2 * i));
    store({ ...image, 'labels/.zgroup': {} });
    const labels = store(
      { ...image, '.zattrs': { ...image['.zattrs'], 'image-label': {} } },
      'in.zarr/labels/cells',
    );
    expect((await readTensor(file('in.zarr'))).metadata.variable).to.equal('0');
    await writeTensor(file('out.zarr'), await readTensor(labels));
    const { data } = await readTensor(file('out.zarr'), { variable: '1' });
    expect([...data.subarray(0, 4)]).to.deep.equal([0, 60, 4, 64]);
  });

  it("takes GDAL's attribute for a projection", async () => {
    const attributes = { _ARRAY_DIMENSIONS: ['Y', 'X'], _CRS: { wkt: 'GEOGCS["WGS 84"]' } };
    const path = store({ '.zgroup': {}, 'g/.zarray': zarray([2, 2]), 'g/.zattrs': attributes });
    expect((await readTensor(path)).metadata.dataset.mapping).to.deep.equal({
      crs_wkt: 'GEOGCS["WGS 84"]',
    });
  });

  it('follows no name in its metadata out of itself', async () => {
    store({ '.zarray': zarray([2, 2]) }, 'other');
    const path = store({
      '.zgroup': {},
      '.zattrs': { multiscales: [{ datasets: [{ path: '../other' }] }] },
    });
    await expectRefusal(
      readTensor(path, { variable: '../other' }),
      'INVALID_OPTION',
      /no numeric array/,
    );
    await writeTensor(file('out.zarr'), { ...pattern([2, 2]), metadata: { variable: '..' } });
    expect(readdirSync(file()).sort()).to.deep.equal(['in.zarr', 'other', 'out.zarr']);
  });

  it('is replaced whole and only with force, and no other folder is', async () => {
    const path = await chunked(pattern([8, 8], Float32Array), [2, 2]);
    await expectRefusal(writeTensor(path, pattern([3, 3]), { force: false }), 'OUTPUT_EXISTS');
    chmodSync(path, 0o700);
    const { mode } = statSync(path);
    await writeTensor(`${path}/`, pattern([3, 3]));
    expect(statSync(path).mode).to.equal(mode);
    expect(readdirSync(path).sort()).to.deep.equal(['.zarray', '0.0']);
    await expectRefusal(
      writeTensor(store({ notes: 'mine' }, 'x.zarr'), pattern([3, 3])),
      'CANNOT_WRITE',
      /not a \.zarr store/,
    );
    expect(readdirSync(file()).sort()).to.deep.equal(['in.zarr', 'x.zarr']);
  });

  it('notices a chunk that changes or vanishes after it was read', async () => {
    const opened = await openTensor(await chunked(pattern([8, 8], Float32Array), [4, 4]), {
      scratch: file(),
    });
    await opened.read(wholeWindow([8, 8]));
    await opened.checkUnchanged();
    rmSync(file('in.zarr/1.0'));
    await expectRefusal(opened.checkUnchanged(), 'INPUT_CHANGED', /1\.0/);
    await opened.close();
  });

  it('is one input to --each, and may be a mask', async () => {
    const tensor = scene([20, 20]);
    await writeTensor(store({ notes: '' }, 'scenes') + '/a.zarr', tensor);
    await writeTensor(file('mask.zarr'), {
      ...tensor,
      data: withGaps(tensor).data.map(Number.isNaN),
    });
    const { status, stderr } = await tctv(
      { path: file() },
      'complete scenes --each --missing mask.zarr -o out',
    );
    expect(status, stderr).to.equal(0);
    expect(existsSync(file('out/a.zarr/.zarray'))).to.equal(true);
  });

  it("keeps the spelling of Python's numbers", () => {
    const text =
      '[\n  NaN,\n  -Infinity,\n  1.0,\n  1e-05,\n  18446744073709551615,\n  "1.0 \\" NaN \\u00e9"\n]';
    expect(formatJson(parseJson(text))).to.equal(text);
  });
});
