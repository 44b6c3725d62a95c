import { mkdirSync, readdirSync } from 'node:fs';
import { expect } from 'chai';
import sharp from 'sharp';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import { expectRefusal, expectSame, fixture, pattern, useFolder } from './helpers.js';

describe('a folder of pictures', () => {
  const file = useFolder();
  /** Each picture is filled with its place in the list. */
  async function readPictures(...names: string[]) {
    for (const [index, name] of names.entries()) {
      await writeTensor(file(name), { data: new Uint8Array(2).fill(index), shape: [1, 2] });
    }
    return readTensor(file());
  }

  it('is read in natural order, without strays, and written under the same names', async () => {
    const names = ['band 2.png', 'Band 10.PNG', 'band 11.tif'];
    file('Thumbs.db', 'junk');
    file('._band 2.png', 'junk');
    const tensor = await readPictures(...names, 'preview.png');
    expectSame(tensor, { data: [0, 1, 2, 0, 1, 2], shape: [1, 2, 3] });
    expect(tensor.metadata).to.deep.include({ fileNames: names, kind: 'hyperspectral' });
    await writeTensor(file('out'), tensor);
    expect(readdirSync(file('out'))).to.have.members(names);
  });

  it('is a light field if its names form a grid', async () => {
    const { shape, metadata } = await readPictures(
      'v_0_0.png',
      'v_0_1.png',
      'v_1_0.png',
      'v_1_1.png',
    );
    expect([shape, metadata.kind]).to.deep.equal([[1, 2, 2, 2], 'lightfield']);
  });

  it('is a series if its names are dates', async () => {
    const { shape } = await readPictures(
      '2020-01.png',
      '2020-02.png',
      '2021-01.png',
      '2021-02.png',
    );
    expect(shape).to.deep.equal([1, 2, 4]);
  });

  it('holds bands, frames or views, as TIFF where PNG could not', async () => {
    for (const tensor of [
      pattern([3, 4, 11], Float32Array),
      pattern([3, 4, 3, 4]),
      pattern([3, 4, 3, 2, 3]),
    ]) {
      const folder = file(`order ${tensor.shape.length}`);
      await writeTensor(folder, tensor);
      expectSame(await readTensor(folder), tensor);
    }
  });

  it('has gaps for a view that it lacks, and is refused if it is empty or its pictures differ', async () => {
    await expectRefusal(readTensor(file()), 'UNSUPPORTED_FORMAT', /without PNG/);
    const { shape, data, metadata } = await readPictures('v_0_0.png', 'v_0_1.png', 'v_1_1.png');
    expect(shape.slice(-2)).to.deep.equal([2, 2]);
    expect(metadata.absent).to.deep.equal([2]);
    expect(data[2]).to.deep.equal(NaN);
    await writeTensor(file('v_1_0.png'), pattern([5, 5]));
    await expectRefusal(readTensor(file()), 'AMBIGUOUS_FILE', /v_1_0.png is 5 × 5/);
  });

  describe('of GeoTIFFs', () => {
    async function writeSeries(change) {
      const tensor = await readTensor(fixture('mollweide.tif'));
      mkdirSync(file('in'), { recursive: true });
      for (const index of [0, 1]) {
        const metadata = structuredClone(tensor.metadata);
        change(metadata, index);
        await writeTensor(file(`in/${index}.tif`), { ...tensor, metadata });
      }
    }

    it('gives each file back its own metadata, and gives no other output that of the first', async () => {
      await writeSeries(({ tiff: { tags } }, index) => (tags.ImageDescription = `pass ${index}`));
      const series = await readTensor(file('in'));
      expect((await writeTensor(file('out'), series)).warnings).to.eql([]);
      for (const name of ['0.tif', '1.tif'])
        expect((await readTensor(file(`out/${name}`))).metadata).to.eql(
          (await readTensor(file(`in/${name}`))).metadata,
        );
      expect((await writeTensor(file('a.tif'), series)).warnings.join()).to.include(
        "each file's own",
      );
      expect((await readTensor(file('a.tif'))).metadata.tiff.tags)
        .to.include.keys('ModelTiepoint')
        .and.not.keys('ImageDescription');
    });

    it('is refused if they differ in grid, projection or scale', async () => {
      for (const [change, words] of [
        [({ tiff }) => (tiff.tags.ModelTiepoint[3] += 3), /grids: their origins/],
        [({ tiff }) => (tiff.tags.ModelPixelScale[0] *= 1.001), /grids: their pixel sizes/],
        [
          ({ tiff }) => (tiff.tags.GeoKeyDirectory = [1, 1, 0, 1, 3072, 0, 1, 32633]),
          /projections differ/,
        ],
        [({ calibration }) => (calibration.scales[2] = 1), /scale or offset/],
      ]) {
        await writeSeries((metadata, index) => index > 0 && change(metadata));
        await expectRefusal(readTensor(file('in')), 'AMBIGUOUS_FILE', words);
      }
    });
  });

  it('warns of unrelated pictures, but not of a scene that moves', async () => {
    const warningsFor = async (...frames) => {
      for (const [index, [name, left]] of frames.entries()) {
        const photograph = sharp(new URL(`../../assets/${name}.png`, import.meta.url).pathname);
        await photograph
          .extract({ left, top: 0, width: 200, height: 200 })
          .toFile(file(`${index}.png`));
      }
      return (await readTensor(file())).warnings;
    };
    expect(await warningsFor(['coffee', 0], ['coffee', 6])).to.equal(undefined);
    expect((await warningsFor(['coffee', 0], ['astronaut', 0])).join()).to.match(
      /unrelated.*--each/,
    );
  });

  it('keeps other files when replaced, and is never mixed with older pictures', async () => {
    await writeTensor(file('out'), pattern([3, 4, 5]));
    file('out/notes.txt', 'mine');
    await writeTensor(file('out'), pattern([3, 4, 6]));
    expect(readdirSync(file('out')))
      .to.have.length(7)
      .and.include('notes.txt');
    await expectRefusal(writeTensor(file('out'), pattern([3, 4, 2])), 'OUTPUT_EXISTS', /frame_02/);
  });
});
