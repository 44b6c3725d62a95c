/** Stores that zarr-python and xarray write are read, and those that tctv writes are read by them. */
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { readTensor, writeTensor } from '../../../lib/formats/index.js';
import { storeTool } from '../../../scripts/minio-server.js';
import { needs } from '../../tools.js';
import { expectRefusal, expectSame } from '../helpers.js';

const PEER = fileURLToPath(new URL('peer.py', import.meta.url));
const PYTHONS = { 2: '/usr/bin/python3', 3: storeTool('python3') };

const shape = [11, 9, 5];
const pattern = { shape, data: Float64Array.from({ length: 495 }, (_, i) => (i * 37) % 101) };
const listed = (data) => Array.from(data, (value) => (Number.isNaN(value) ? null : value));
const plusOne = (tensor) => ({ ...tensor, data: tensor.data.map((value) => value + 1) });

for (const [version, python] of Object.entries(PYTHONS)) {
  describe(`Zarr, with zarr-python ${version}`, () => {
    const check = `from importlib.metadata import version; assert version('zarr')[0] == '${version}'`;
    needs(`zarr-python ${version}`, () => spawnSync(python, ['-c', check]).status === 0);
    let folder;
    const path = (name) => join(folder, name);
    const peer = (...words) => String(execFileSync(python, ['-B', PEER, ...words]));
    const described = (...names) => JSON.parse(peer('describe', ...names.map(path)));
    before(() => peer('make', (folder = mkdtempSync(join(tmpdir(), 'tctv-zarr-')))));
    after(() => folder && rmSync(folder, { recursive: true }));

    it('reads every codec, order and type, and writes them back', async () => {
      const names = readdirSync(folder).filter((name) => name.startsWith('array-'));
      expect(names.length).to.be.at.least(9);
      for (const name of names) {
        const tensor = await readTensor(path(name));
        expect(listed(tensor.data), name).to.deep.equal(listed(pattern.data));
        const { warnings } = await writeTensor(path(`new-${name}`), plusOne(tensor));
        expect(warnings.join(), name).to.match(
          /sharded|index/.test(name) ? /without shards/ : /^$/,
        );
      }
      const all = described(...names, ...names.map((name) => `new-${name}`));
      const data = listed(plusOne(pattern).data);
      for (const [index, name] of names.entries())
        expect(all[names.length + index], name).to.deep.equal({ ...all[index], data });
    });

    it('writes new stores: a bare array, and a group with dates and packing', async () => {
      await writeTensor(path('bare.zarr'), pattern);
      const data = pattern.data.map((value) => (value === 0 ? NaN : 0.5 * value + 10));
      const times = [0, 1, 3, 7, 8];
      const scaling = { slope: 0.5, intercept: 10 };
      const metadata = {
        kind: 'timeseries',
        variable: 'ndvi',
        dtype: 'int16',
        nodata: -1,
        scaling,
        times,
      };
      expect(await writeTensor(path('dated.zarr'), { shape, data, metadata })).to.deep.equal({
        dtype: 'int16',
        warnings: [],
      });
      const [bare, dated] = described('bare.zarr', 'dated.zarr');
      expect(bare.data).to.deep.equal(listed(pattern.data));
      const firstDate = (values) => listed(values.filter((_, i) => i % 5 === 0));
      if (version === '2') {
        expect(dated.ndvi.slice(0, 99)).to.deep.equal(
          firstDate(pattern.data.map((it) => it || -1)),
        );
        expect(dated.time).to.deep.equal(times);
      } else {
        expect(dated.ndvi.dims).to.deep.equal(['time', 'y', 'x']);
        expect(dated.ndvi.data.slice(0, 99)).to.deep.equal(firstDate(data));
        expect(dated.time.data[2]).to.match(/^1970-01-04/);
      }
      const back = await readTensor(path('dated.zarr'));
      expectSame(back, { shape, data });
      expect(back.metadata).to.deep.include(metadata);
    });

    if (version === '2') {
      it('unpacks every compressor and shuffle of Blosc, and names a chunk that it cannot', async () => {
        const { data } = await readTensor(path('blosc.npy'));
        const names = readdirSync(folder).filter((name) => name.startsWith('blosc-'));
        expect(names).to.have.length(36);
        for (const name of names) {
          expect(
            (await readTensor(path(name))).data.every((value, i) => value === data[i]),
            name,
          ).to.equal(true);
          if (!name.includes('0-f8')) continue;
          const bytes = readFileSync(path(`${name}/0.0`));
          const first = bytes.readUInt32LE(16) + 4;
          writeFileSync(path(`${name}/0.0`), bytes.fill(255, first, first + 40));
          await expectRefusal(readTensor(path(name)), 'CORRUPT_FILE', /chunk 0\.0/);
        }
      });
      return;
    }

    it("keeps all of xarray's dataset but the numbers of one variable, in its type or another", async () => {
      const sst = pattern.data.map((value) => (value % 7 === 0 ? NaN : 270 + value / 4));
      const names = [];
      for (const name of ['dataset-2.zarr', 'dataset-3.zarr']) {
        await expectRefusal(readTensor(path(name)), 'AMBIGUOUS_FILE', /depth.*sst/);
        const depth = await readTensor(path(name), { variable: 'depth' });
        expect([depth.metadata.nodata, depth.data[0], depth.data[1]]).to.deep.equal([
          -9999,
          NaN,
          84,
        ]);
        const tensor = await readTensor(path(name), { variable: 'sst' });
        expectSame(tensor, { shape, data: sst });
        expect(tensor.metadata).to.deep.include({
          kind: 'timeseries',
          times: [18687, 18688, 18690, 18694, 18695],
        });
        expect((await writeTensor(path(`same-${name}`), plusOne(tensor))).warnings).to.deep.equal(
          [],
        );
        await writeTensor(path(`float-${name}`), plusOne(tensor), { dtype: 'float32' });
        names.push(name, `same-${name}`, `float-${name}`);
      }
      const all = described(...names);
      for (const [given, same, float] of [all.slice(0, 3), all.slice(3)]) {
        const data = given.sst.data.map((value) => value && value + 1);
        expect(same).to.deep.equal({ ...given, sst: { ...given.sst, data } });
        const encoding = ['(1, 8, 8)', 'float32', 'None', '-999.0'];
        expect(float).to.deep.equal({ ...given, sst: { ...given.sst, data, encoding } });
      }
    });

    it('names a shard or a chunk whose checksum is wrong, or that is cut short', async () => {
      const flip = (bytes) => bytes.with(-9, bytes.at(-9) ^ 1);
      for (const [name, change, words] of [
        ['checked', flip, /chunk c\/0\/0\/0 .*checksum/],
        ['sharded', flip, /shard c\/0\/0\/0 .*checksum/],
        ['index-first', (bytes) => bytes.subarray(0, -5), /shard c\/0\/0\/0 .*cut short/],
      ]) {
        const file = path(`array-${name}.zarr/c/0/0/0`);
        writeFileSync(file, change(readFileSync(file)));
        await expectRefusal(readTensor(path(`array-${name}.zarr`)), 'CORRUPT_FILE', words);
      }
    });
  });
}
