import { readFileSync, rmSync, utimesSync } from 'node:fs';
import { expect } from 'chai';
import sharp from 'sharp';
import { gridOf } from '../../lib/formats/carry/grid.js';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import {
  fieldsOf,
  encodeDirectory,
  fromBlock,
  numbersOf,
  signatureOf,
} from '../../lib/formats/tiff/directory.js';
import { copied, expectRefusal, expectSame, fixture, pattern, useFolder } from './helpers.js';

const rgb = pattern([20, 23, 3]);

describe('metadata', () => {
  const file = useFolder();

  it('passes between GeoTIFF, ENVI and NetCDF: scale, offset and a custom projection', async () => {
    const { metadata } = await readTensor(fixture('mollweide.tif'));
    const envi = await copied(fixture('mollweide.tif'), file('a.hdr'));
    expect(envi.warnings).to.eql([
      `Not carried over to ${file('a.hdr')}: GDAL metadata (DATE, COLORINTERP).`,
    ]);
    const tiff = await copied(file('a.hdr'), file('a.tif'));
    const netcdf = await copied(file('a.tif'), file('a.nc'));
    for (const copy of [envi, tiff])
      expect(copy.metadata.calibration).to.eql({
        scales: [0.02, 0.02, 0.02],
        offsets: [-273.15, -273.15, -273.15],
      });
    expectSame(netcdf, { ...rgb, data: Float64Array.from(rgb.data, (it) => 0.02 * it - 273.15) });
    for (const copy of [envi, tiff, netcdf]) {
      const { transform, wkt, epsg } = gridOf(copy.metadata);
      expect([transform, epsg]).to.eql([[257400, 30, 0, 4379100, 0, -30], undefined]);
      expect(wkt).to.include('Mollweide').and.equal(gridOf(metadata).wkt);
    }
  });

  it('warns of a world file that would place another output', async () => {
    file('a.tfw', '1\n0\n0\n-1\n5\n5\n');
    const { warnings } = await writeTensor(file('a.tif'), pattern([4, 5]));
    expect(warnings.join()).to.include('a.tfw was there before');
  });

  it('names what is appended to a JPEG', async () => {
    const bytes = Buffer.concat([readFileSync(fixture('camera.jpg')), Buffer.from('a clip')]);
    const { warnings } = await copied(file('in.jpg', bytes), file('out.jpg'));
    expect(warnings.join()).to.include('what follows the picture');
  });

  it('keeps the bad-band list through a TIFF', async () => {
    file('a.img', rgb.data);
    file(
      'a.hdr',
      'ENVI\nsamples = 23\nlines = 20\nbands = 3\ndata type = 1\ninterleave = bip\nbbl = {1.0, 0.0, 1.0}\n',
    );
    await copied(file('a.hdr'), file('a.tif'));
    expect((await copied(file('a.tif'), file('b.hdr'))).metadata.badBands).to.eql([1]);
  });

  it('is named in one warning where the output has no place for it, and loses its statistics', async () => {
    expect((await copied(fixture('mollweide.tif'), file('a.npy'))).warnings).to.eql([
      `Not carried over to ${file('a.npy')}: the georeferencing; the projection; the scale and offset; GDAL metadata (DATE, COLORINTERP).`,
    ]);
    expect((await copied(fixture('inks.tif'), file('a.png'))).warnings.join()).to.include('CMYK');
    await copied(fixture('mollweide.tif'), file('a.tif'));
    expect(readFileSync(fixture('mollweide.tif')).includes('STATISTICS')).to.equal(true);
    expect(readFileSync(file('a.tif')).includes('STATISTICS')).to.equal(false);
  });

  describe('of a picture', () => {
    for (const name of ['a.jpg', 'a.png', 'a.webp', 'a.tif']) {
      it(`keeps EXIF and the resolution in ${name}, turned upright with the pixels`, async () => {
        const copy = await copied(fixture('camera.jpg'), file(name));
        expectSame(copy, rgb, 16);
        const exif = await fromBlock(
          Buffer.from(copy.metadata.extras.find(({ id }) => id === 'exif').data, 'base64'),
        );
        expect(exif.get(271).bytes.toString()).to.equal('Maker\0');
        expect((await sharp(file(name)).metadata()).orientation ?? 1).to.equal(1);
        if (name === 'a.webp') expect(copy.warnings.join()).to.include('the resolution');
        else expect(copy.metadata.resolution.map(Math.round)).to.eql([300, 150]);
        expect(readFileSync(file(name)).includes('A comment')).to.equal(name === 'a.jpg');
        expect(copy.warnings.join().includes('the comment')).to.equal(name !== 'a.jpg');
      });
    }

    it("keeps a PNG's chunks, even through JSON, and invents none", async () => {
      const tensor = await readTensor(fixture('captioned.png'));
      await writeTensor(file('a.png'), {
        ...tensor,
        metadata: JSON.parse(JSON.stringify(tensor.metadata)),
      });
      expect((await sharp(file('a.png')).metadata()).comments).to.eql([
        { keyword: 'Title', text: 'Plate 7' },
      ]);
      expect((await readTensor(file('a.png'))).metadata).to.eql(tensor.metadata);
      await writeTensor(file('b.png'), rgb);
      expect(readFileSync(file('b.png')).includes('pHYs')).to.equal(false);
    });

    it('loses the thumbnail, which shows the damage', async () => {
      const first = encodeDirectory(fieldsOf({ Software: 'camera' }), 8, false);
      const long = (value) => ({ type: 4, bytes: Buffer.from(Uint32Array.of(value).buffer) });
      const start = 8 + first.length + 30;
      const second = encodeDirectory(
        new Map([
          [513, long(start)],
          [514, long(9)],
        ]),
        8 + first.length,
        true,
      );
      expect(numbersOf(long(start))).to.eql([8 + first.length + second.length]);
      const data = Buffer.concat([signatureOf(), first, second, Buffer.from('thumbnail')]).toString(
        'base64',
      );
      await writeTensor(file('a.jpg'), {
        ...rgb,
        metadata: { extras: [{ id: 'exif', name: '', data }] },
      });
      await copied(file('a.jpg'), file('b.jpg'));
      const holds = (name) =>
        ['camera', 'thumbnail'].map((text) => readFileSync(file(name)).includes(text));
      expect([holds('a.jpg'), holds('b.jpg')]).to.eql([
        [true, true],
        [true, false],
      ]);
    });

    it('is read past a harmless flaw, with a warning, but not past lost pixels', async () => {
      const bytes = readFileSync(fixture('camera.jpg'));
      await expectRefusal(readTensor(file('cut.jpg', bytes.subarray(0, -200))), 'CORRUPT_FILE');
      bytes[bytes.indexOf(Buffer.of(0xff, 0xda)) + 12] = 0;
      const flawed = await readTensor(file('a.jpg', bytes));
      expectSame(flawed, await readTensor(fixture('camera.jpg')));
      expect(flawed.warnings.join()).to.match(/flaw.*SOS/);
    });
  });

  describe('of a file of several arrays', () => {
    it('keeps the others in an npz, and the result is read by default', async () => {
      const tensor = await readTensor(fixture('several.npz'), { variable: 'noisy' });
      tensor.data[0] = 77;
      expect((await writeTensor(file('a.npz'), tensor)).warnings).to.eql([]);
      expectSame(await readTensor(file('a.npz')), tensor);
      const clean = (path) => readTensor(path, { variable: 'clean' });
      expectSame(await clean(file('a.npz')), await clean(fixture('several.npz')));
    });

    for (const [name, other] of [
      ['version5.mat', 'n'],
      ['fields.mat', 's.after'],
    ]) {
      it(`keeps the others in ${name}, though the number type grows`, async () => {
        const tensor = await readTensor(fixture(name), { variable: 'cube' });
        await writeTensor(file('a.mat'), tensor, { dtype: 'float64' });
        expectSame(await readTensor(file('a.mat')), tensor);
        expectSame(
          await readTensor(file('a.mat'), { variable: other }),
          await readTensor(fixture(name), { variable: other }),
        );
      });
    }

    it('names the others once their file is changed or gone, or the metadata has left the process', async () => {
      const tensor = await readTensor(file('in.npz', readFileSync(fixture('deflated.npz'))));
      const lost = async (given) =>
        expect((await writeTensor(file('a.npz'), given)).warnings.join()).to.match(
          /other arrays \(bands, note\)/,
        );
      await lost(structuredClone(tensor));
      utimesSync(file('in.npz'), 1, 1);
      await lost(tensor);
      rmSync(file('in.npz'));
      await lost(tensor);
    });
  });
});

describe('a format that tctv does not read', () => {
  const file = useFolder();
  for (const [name, start, words] of [
    ['a.fits', 'SIMPLE  =   T', /FITS.*`gdal_translate .*a.fits/],
    ['disguised.avi', 'SIMPLE  =   T', /FITS/],
    ['IM0001', `${'\0'.repeat(128)}DICM`, /DICOM.*dcm2niix/],
    ['bare.dcm', '\x08\0\x16\0', /DICOM/],
    ['a.jp2', '\0\0\0\x0cjP  ', /JPEG 2000/],
    ['a.vrt', '<VRTDataset ', /VRT/],
    ['a.exr', 'v/1\x01', /OpenEXR.*oiiotool/],
    ['a.hdf', '\x0e\x03\x13\x01', /HDF4/],
  ]) {
    it(`is refused by name, with the command that converts it: ${name}`, () => {
      const path = file(name, Buffer.from(start, 'latin1'));
      return expectRefusal(readTensor(path), 'UNSUPPORTED_FORMAT', words);
    });
  }
});
