import { readdirSync } from 'node:fs';
import { expect } from 'chai';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import { expectRefusal, expectSame, pattern, useFolder } from './helpers.js';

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

  it('is refused if it is empty, lacks a view, or has pictures that differ', async () => {
    await expectRefusal(readTensor(file()), 'UNSUPPORTED_FORMAT', /without PNG/);
    await expectRefusal(
      readPictures('v_0_0.png', 'v_0_1.png', 'v_1_1.png'),
      'AMBIGUOUS_FILE',
      /2 × 2 views/,
    );
    await writeTensor(file('v_1_0.png'), pattern([5, 5]));
    await expectRefusal(readTensor(file()), 'AMBIGUOUS_FILE', /v_1_0.png is 5 × 5/);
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
