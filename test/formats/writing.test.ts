import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import {
  checkOutput,
  createTensor,
  stageTensor,
  together,
  DTYPES,
  readTensor,
  writeTensor,
} from '../../lib/formats/index.js';
import { beginVersion73 } from '../../lib/formats/mat/version73.js';
import { Staging } from '../../lib/formats/storage/staging.js';
import { tensorSource } from '../../lib/core/source.js';
import { wholeWindow } from '../../lib/core/window.js';
import { expectRefusal, expectSame, fixture, hasFfmpeg, pattern, useFolder } from './helpers.js';

const row = (values: number[], metadata?) => ({
  data: Float64Array.from(values),
  shape: [1, values.length],
  metadata,
});

describe('writeTensor', () => {
  const file = useFolder();
  async function roundTrip(name, tensor, options = {}) {
    const written = await writeTensor(file(name), tensor, options);
    return { ...written, ...(await readTensor(file(name))) };
  }

  for (const [name, ...shapes] of [
    ['a.npy', [3, 4], [2, 3, 4, 5, 2]],
    ['a.npz', [3, 4, 5]],
    ['a.mat', [1, 3], [3, 5, 3, 2]],
    ['a.hdr', [3, 4], [3, 4, 5]],
    ['a.BIL', [3, 4, 5]],
    ['a.bip', [3, 4, 5]],
    ['a.tif', [3, 4], [3, 4, 7], [3, 4, 3, 2]],
    ['a.nii', [3, 4, 5, 2], [40000, 2]],
    ['a.nii.gz', [3, 4, 5]],
    ['a.png', [3, 4], [3, 4, 2], [3, 4, 3], [3, 4, 4]],
    ['a.mkv', [6, 7, 2], [6, 7, 3, 2]],
    ['a.csv', [3, 4], [5, 1]],
  ] as [string, ...number[][]][]) {
    it(`writes ${name} exactly, in 8 and 16 bits`, async function () {
      if (name.endsWith('.mkv') && !hasFfmpeg) this.skip();
      for (const shape of shapes) {
        const deep = pattern(shape, Uint16Array);
        for (const tensor of [
          pattern(shape),
          { shape, data: deep.data.map((value) => value * 601) },
        ]) {
          const result = await roundTrip(name, tensor);
          expectSame(result, tensor);
          expect(result.warnings).to.deep.equal([]);
        }
      }
    });
  }

  it('stores every number type, rounded and clamped', async () => {
    for (const dtype of DTYPES) {
      const { data, metadata } = await roundTrip('a.npy', row([-3, 0, 1.5, 100]), { dtype });
      expect(metadata.dtype).to.equal(dtype);
      expect([...data]).to.deep.equal([
        dtype.startsWith('u') ? 0 : -3,
        0,
        dtype.startsWith('f') ? 1.5 : 2,
        100,
      ]);
    }
    const { data, warnings } = await roundTrip('a.npy', row([-1, 300]), { dtype: 'uint8' });
    expect([...data]).to.deep.equal([0, 255]);
    expect(warnings.join()).to.match(/Precision is lost.*2 values/);
  });

  it('writes 64-bit integers and half floats bit for bit', async () => {
    await writeTensor(file('a.npy'), {
      data: BigInt64Array.of(-1n, 2n ** 63n - 1n),
      shape: [1, 2],
    });
    expect(readFileSync(file('a.npy')).toString('hex', 128)).to.equal('ff'.repeat(15) + '7f');
    const halves = row([65504, 2 ** -24, 2 ** -14, -0.333251953125, NaN, Infinity]);
    expectSame(await roundTrip('a.npy', halves, { dtype: 'float16' }), halves);
  });

  it('keeps the stored type only while the values fit it', async () => {
    expect((await roundTrip('a.tif', row([1, 2], { dtype: 'int16' }))).dtype).to.equal('int16');
    expect((await roundTrip('a.tif', row([1, 2.5], { dtype: 'int16' }))).dtype).to.equal('float64');
  });

  it('marks gaps with the no-data value, or else writes floats, or else refuses', async () => {
    const gappy = row([NaN, 7], { dtype: 'uint8', nodata: 0 });
    for (const [name, dtype] of [
      ['a.tif', 'uint8'],
      ['a.hdr', 'uint8'],
      ['a.nii', 'float32'],
    ]) {
      const result = await roundTrip(name, gappy);
      expectSame(result, gappy);
      expect(result.dtype).to.equal(dtype);
    }
    await expectRefusal(writeTensor(file('a.png'), gappy), 'CANNOT_WRITE', /gaps.*--mask/);
    await expectRefusal(
      writeTensor(file('a.npy'), gappy, { dtype: 'int16' }),
      'CANNOT_WRITE',
      /gaps/,
    );
    expectSame(await roundTrip('a.tif', row([NaN, 7]), { dtype: 'int16' }), gappy);
  });

  it('never lets a value round to the no-data value', async () => {
    const { data } = await roundTrip('a.tif', row([0.2, -5], { nodata: 0 }), { dtype: 'uint8' });
    expect([...data]).to.deep.equal([1, 1]);
  });

  it('keeps a slope and intercept in NIfTI, and applies them elsewhere', async () => {
    const scaled = row([-1023.5, 3], { dtype: 'int16', scaling: { slope: 0.5, intercept: -1024 } });
    const kept = await roundTrip('a.nii', scaled);
    expectSame(kept, scaled);
    expect(kept.metadata).to.deep.include(scaled.metadata);
    expectSame(await roundTrip('a.npy', kept), scaled);
    await expectRefusal(writeTensor(file('a.png'), kept), 'CANNOT_WRITE', /slope/);
  });

  it('scales intensities from 0 to 1 for a picture, and says so', async () => {
    const { data, warnings } = await roundTrip('a.png', row([0, 0.2, 1]));
    expect([...data]).to.deep.equal([0, 51, 255]);
    expect(warnings.join()).to.match(/0 to 1 are scaled to 0 to 255/);
  });

  it('keeps alpha, the colours under it, and the colour profile', async () => {
    const { colourProfile } = (await readTensor(fixture('turned.png'))).metadata;
    const rgba = { ...pattern([9, 9, 4]), metadata: { colour: true, alpha: true, colourProfile } };
    rgba.data[7] = 0;
    for (const name of ['a.png', 'a.webp', 'a.tif']) {
      const result = await roundTrip(name, rgba);
      expectSame(result, rgba);
      expect(result.metadata).to.include(rgba.metadata);
    }
    const lossy = await roundTrip('a.jpg', { ...pattern([9, 9, 3]), metadata: { colourProfile } });
    expect(lossy.metadata.colourProfile).to.be.a('string').and.equal(colourProfile);
    expect(lossy.warnings.join()).to.match(/lossy/);
  });

  it('carries georeferencing and bands between GeoTIFF and ENVI', async () => {
    const scene = await readTensor(fixture('lzw.tif'));
    const bands = {
      wavelengths: [1, 2, 3, 4, 5.5],
      wavelengthUnits: 'µm',
      bandNames: [...'ab<&e'],
    };
    const envi = await roundTrip('a.hdr', { ...scene, metadata: { ...scene.metadata, ...bands } });
    expect(envi.metadata.envi?.fields['map info']).to.equal(
      '{UTM, 1, 1, 257400, 4379100, 30, 30, 11, North, WGS-84}',
    );
    const { metadata } = await roundTrip('a.tif', envi);
    expect(metadata).to.deep.include(bands);
    expect(metadata.tiff?.tags.ModelTiepoint).to.deep.equal(
      scene.metadata.tiff?.tags.ModelTiepoint,
    );
    expect(metadata.tiff?.tags.GeoKeyDirectory).to.include(32611);
  });

  it('keeps the affine and units of a volume, also as a pair', async () => {
    const volume = await readTensor(fixture('version2.nii.gz'));
    const result = await roundTrip('a.img', volume, { dtype: 'float32' });
    expectSame(result, volume);
    expect(result.metadata.affine?.map((line, axis) => line[axis])).to.deep.equal([2, 3, 4, 1]);
    expect(result.metadata.nifti).to.include({ spaceUnit: 'mm', timeUnit: 'sec' });
    expect(readdirSync(file())).to.have.members(['a.hdr', 'a.img']);
  });

  it('keeps the frame rate', async function () {
    if (!hasFfmpeg) this.skip();
    const { shape, metadata } = await roundTrip('a.mp4', {
      ...pattern([15, 17, 3, 4]),
      metadata: { frameRate: 30000 / 1001 },
    });
    expect([shape, metadata.frameRate]).to.deep.equal([[15, 17, 3, 4], 30000 / 1001]);
  });

  it('keeps the name of a field in a struct, in MAT 7 and 7.3', async () => {
    const tensor = { ...pattern([300, 250, 3], Float32Array), metadata: { variable: 's.cube' } };
    expect((await roundTrip('a.mat', tensor)).metadata.variable).to.equal('s.cube');
    // Only an array above 2 GB would take this way by itself.
    const output = await checkOutput(file('b.mat'), { ...tensor, dtype: 'float32' });
    const staging = await Staging.beside(output.path);
    const draft = await beginVersion73(output, staging);
    await draft.array.writeBytes(wholeWindow(tensor.shape), new Uint8Array(tensor.data.buffer));
    await draft.finish?.();
    await staging.publish(output.files).finally(() => staging.remove());
    const result = await readTensor(output.path);
    expectSame(result, tensor);
    expect(result.metadata.variable).to.equal('s.cube');
  });
});

describe('an output', () => {
  const file = useFolder();
  const tensor = pattern([4, 5, 6]);

  it('is refused before any work if it cannot be written', async () => {
    const request = { shape: [4, 5, 6, 7, 8] };
    for (const name of ['a.png', 'a.csv', 'a.hdr', 'a.tif', 'a.mkv']) {
      await expectRefusal(checkOutput(file(name), request), 'CANNOT_WRITE', /4 × 5 × 6 × 7 × 8/);
    }
    await expectRefusal(checkOutput(file('no/a.npy'), request), 'CANNOT_WRITE', /does not exist/);
    await expectRefusal(checkOutput(file('a.bmp'), request), 'UNSUPPORTED_FORMAT');
    await expectRefusal(
      checkOutput(file('a.png'), { shape: [4, 5], dtype: 'float32' }),
      'CANNOT_WRITE',
      /uint16/,
    );
    await expectRefusal(checkOutput(file('a.npy', 'mine'), request), 'OUTPUT_EXISTS', /--force/);
    file('b.img', 'mine');
    await expectRefusal(checkOutput(file('b.hdr'), tensor), 'OUTPUT_EXISTS', /b.img/);
  });

  it('replaces nothing until it is whole, and leaves nothing if discarded', async () => {
    const writer = await createTensor(file('a.npy', 'mine'), { ...tensor, force: true });
    await writer.write(wholeWindow(tensor.shape), tensor);
    await writer.discard();
    expect(readdirSync(file())).to.deep.equal(['a.npy']);
    expect(readFileSync(file('a.npy'), 'utf8')).to.equal('mine');
  });

  it('does not appear with windows missing, or over a file made meanwhile', async () => {
    const commit = (writer) => together((add) => add(writer).finish(), {});
    await expectRefusal(commit(await createTensor(file('a.hdr'), tensor)), 'INTERNAL');
    const writer = await createTensor(file('a.npy'), tensor);
    await writer.write(wholeWindow(tensor.shape), tensor);
    file('a.npy', 'mine');
    await expectRefusal(commit(writer), 'OUTPUT_EXISTS');
    expect(readdirSync(file())).to.deep.equal(['a.npy']);
  });

  it('appears with its companions or not at all', async () => {
    const stop = new AbortController();
    const both = together(async (add) => {
      await stageTensor(file('a.npy'), tensorSource(tensor), {}, add);
      await stageTensor(file('b.hdr'), tensorSource(tensor), {}, add);
      stop.abort('enough');
    }, stop);
    expect(await both.catch((reason) => reason)).to.equal('enough');
    expect(readdirSync(file())).to.deep.equal([]);
  });

  it('clears what a killed process left', async () => {
    const writer = await createTensor(file('a.npy'), tensor);
    const [staging] = readdirSync(file());
    await writer.discard();
    mkdirSync(file(staging.replace(`-${process.pid}-`, `-${2 ** 30}-`)));
    await writeTensor(file('a.npy'), tensor);
    expect(readdirSync(file())).to.deep.equal(['a.npy']);
  });
});
