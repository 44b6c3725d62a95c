import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import { MemoryStore } from '../../lib/formats/storage/store.js';
import { isStructural } from '../../lib/formats/tiff/carried.js';
import { readPages } from '../../lib/formats/tiff/pages.js';
import { describedAxes, updatedOme } from '../../lib/formats/tiff/stack.js';
import {
  copied,
  expectRefusal,
  expectSame,
  fixture,
  hidden,
  pattern,
  useFolder,
} from './helpers.js';

const matrix = pattern([20, 23]);
const rgb = pattern([20, 23, 3]);

const pagesOf = (path) => readPages(new MemoryStore(path, readFileSync(path)));

describe('a TIFF', () => {
  const file = useFolder();

  for (const [name, expected, tolerance] of [
    ['masked.tif', hidden(rgb, (_, at) => matrix.data[Math.floor(at / 3)] > 90)],
    [
      'colour-key.tif',
      hidden(rgb, (_, at) =>
        [0, 1, 2].every((c) => rgb.data[at - (at % 3) + c] === rgb.data[3 + c]),
      ),
    ],
    ['infinite.tif', hidden(matrix, (value) => value > 90)],
    [
      'four-bits.tif',
      hidden({ ...matrix, data: matrix.data.map((it) => 17 * (it % 16)) }, (it) => it === 255),
    ],
    [
      'palette.tif',
      {
        shape: rgb.shape,
        data: [...matrix.data].flatMap((it) => (it === 7 ? [NaN, NaN, NaN] : [it, 0, 9])),
      },
    ],
    ['negative.tif', matrix],
    ['inks.tif', pattern([20, 23, 4])],
    ['jpeg-bands.tif', pattern([20, 23, 4]), 1],
    ['stack.ome.tif', pattern([5, 6, 2, 3, 4])],
  ]) {
    it(`is read with its gaps, colours and axes, and written back so: ${name}`, async () => {
      const tensor = await readTensor(fixture(name));
      expectSame(tensor, expected, tolerance);
      const copy = await copied(fixture(name), file(name));
      expectSame(copy, tensor);
      expect(copy.metadata.dtype).to.equal(tensor.metadata.dtype);
    });
  }

  for (const name of 'tagged inks negative stack.ome four-bits infinite masked lzw deflate zstd packbits twelve-bits hyperstack'.split(
    ' ',
  )) {
    it(`keeps every tag of every page, and how it is stored: ${name}.tif`, async () => {
      expect((await copied(fixture(`${name}.tif`), file('a.tif'))).warnings).to.eql([]);
      const summary = async (path) => {
        const { pages, masks } = await pagesOf(path);
        return pages.map(({ directory, form, compression, bits, photometric, planar, tiled }) => ({
          tags: [...directory]
            .filter(([tag]) => !isStructural(tag))
            .map(([tag, { type, bytes }]) => [
              tag,
              type,
              bytes.toString('latin1').replace(/\0+$/, ''),
            ]),
          storage: [form, compression > 1, bits, photometric, planar, tiled, masks.length],
        }));
      };
      expect(await summary(file('a.tif'))).to.eql(await summary(fixture(`${name}.tif`)));
    });
  }

  it('marks gaps that differ between bands in a mask for each', async () => {
    const { metadata } = await readTensor(fixture('masked.tif'));
    const gappy = hidden(rgb, (value) => value < 9);
    expect((await writeTensor(file('a.tif'), { ...gappy, metadata })).dtype).to.equal('uint8');
    expectSame(await readTensor(file('a.tif')), gappy);
  });

  it('takes more bits for values that need them', async () => {
    const tensor = await readTensor(fixture('twelve-bits.tif'));
    tensor.data[0] = 60000;
    await writeTensor(file('a.tif'), tensor);
    expectSame(await readTensor(file('a.tif')), tensor);
  });

  it("drops a description that is false of another shape, and mends OME's type and file name", async () => {
    const { metadata } = await readTensor(fixture('stack.ome.tif'));
    await writeTensor(file('a.tif'), { ...pattern([5, 6, 24]), metadata });
    expect((await readTensor(file('a.tif'))).metadata.tiff.tags).not.to.have.property(
      'ImageDescription',
    );
    const xml = (type, name) =>
      `<OME UUID="u"><Pixels Type="${type}"><UUID FileName="${name}">u</UUID><UUID FileName="other.tif">v</UUID>`;
    expect(updatedOme(xml('uint16', 'in.tif'), 'float32', 'to/out.tif')).to.equal(
      xml('float', 'out.tif'),
    );
  });

  it("follows OME's list of planes where that differs from the declared order", () => {
    const xml =
      '<OME ><Pixels DimensionOrder="XYCZT" SizeC="2" SizeZ="3"><TiffData IFD="1" FirstZ="1"/>';
    expect(describedAxes(xml, [5, 6]).map(({ name, step }) => [name, step])).to.eql([
      ['channels', 3],
      ['slices', 1],
    ]);
  });

  describe('with sidecars', () => {
    const AUXILIARY = `<PAMDataset><Metadata><MDI key="SITE">Reno</MDI></Metadata><PAMRasterBand band="1">
      <NoDataValue>7.0E+00</NoDataValue><Scale>2</Scale><Metadata><MDI key="STATISTICS_MEAN">50</MDI></Metadata></PAMRasterBand></PAMDataset>`;
    beforeEach(() => writeTensor(file('a.tif'), matrix));

    it('obeys them, and passes them on without statistics', async () => {
      file('a.tif.aux.xml', AUXILIARY);
      file('a.tfw', '30\n0\n0\n-30\n515\n985\n');
      const copy = await copied(file('a.tif'), file('b.tif'));
      expectSame(
        copy,
        hidden(matrix, (value) => value === 7),
      );
      expect(copy.metadata.calibration).to.eql({ scales: [2], offsets: [0] });
      expect(readFileSync(file('b.tfw'))).to.eql(readFileSync(file('a.tfw')));
      expect(readFileSync(file('b.tif.aux.xml'), 'utf8'))
        .to.include('Reno')
        .and.not.include('STATISTICS');
      const envi = await copied(file('a.tif'), file('c.hdr'));
      expect(envi.metadata.envi.fields['map info']).to.equal(
        '{Arbitrary, 1, 1, 500, 1000, 30, 30}',
      );
      expect(envi.warnings.join()).to.include('.aux.xml');
    });

    it('takes gaps from a mask, which does not outlive the file that it described', async () => {
      await writeTensor(file('mask.tif'), {
        ...matrix,
        data: matrix.data.map((value) => 255 * (value <= 90)),
      });
      file('a.tif.msk', readFileSync(file('mask.tif')));
      expectSame(
        await readTensor(file('a.tif')),
        hidden(matrix, (value) => value > 90),
      );
      await writeTensor(file('a.tif'), matrix);
      expect(existsSync(file('a.tif.msk'))).to.equal(false);
      file('b.tif.msk', 'mine');
      await expectRefusal(
        writeTensor(file('b.tif'), matrix, { force: false }),
        'OUTPUT_EXISTS',
        /b.tif.msk/,
      );
    });
  });
});
