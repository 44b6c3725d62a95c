import { readdirSync } from 'node:fs';
import { expect } from 'chai';
import { tensorSource } from '../../lib/core/source.js';
import { slabs, wholeWindow } from '../../lib/core/window.js';
import { createTensor, openTensor, surveyValues, together } from '../../lib/formats/index.js';
import { RawArray } from '../../lib/formats/storage/raw-array.js';
import { MemoryStore, TRANSFER_BYTES } from '../../lib/formats/storage/store.js';
import { expectSame, pattern, randomIntegers, useFolder } from './helpers.js';

describe('windows of a file', () => {
  const file = useFolder();
  // Just large enough to be spooled to disk.
  const tensor = pattern([700, 610, 5], Float64Array);
  const source = tensorSource(tensor);
  const tiles = [400, 0].flatMap((top) =>
    [0, 256, 512].map((left) => ({
      start: [top, left, 0],
      shape: [top ? 300 : 400, Math.min(256, 610 - left), 5],
    })),
  );

  for (const name of ['a.npy', 'a.bsq', 'a.bil', 'a.nii', 'a.nii.gz', 'a.mat', 'a.tif', 'a/']) {
    it(`are written in any order and read back from ${name}, in bounded memory`, async () => {
      const writer = await createTensor(file(name), tensor);
      await Promise.all(tiles.map(async (tile) => writer.write(tile, await source.read(tile))));
      await together((add) => add(writer).finish(), {});
      const listing = readdirSync(file());

      const opened = await openTensor(file(name), { scratch: file() });
      expect(opened.residentBytes).to.be.below(name === 'a/' ? tensor.data.byteLength : 1);
      const spooled = { 'a.nii': 1, 'a.nii.gz': 2, 'a.mat': 2, 'a/': 1 }[name] ?? 0;
      expect(opened.scratchBytes / tensor.data.byteLength).to.be.closeTo(spooled, 0.01);
      for (const window of [
        { start: [390, 250, 1], shape: [20, 300, 3] },
        { start: [0, 609, 4], shape: [700, 1, 1] },
      ]) {
        expectSame(await opened.read(window), await source.read(window));
      }
      expect(await surveyValues(opened)).to.deep.equal({
        hasGaps: false,
        gaps: 0,
        range: [0, 100],
      });
      await opened.close();
      expect(readdirSync(file())).to.deep.equal(listing);
    });
  }
});

describe('RawArray', () => {
  it('reads back any window in any order of axes and bytes', async () => {
    const random = randomIntegers(1);
    for (let trial = 0; trial < 200; trial++) {
      const shape = Array.from({ length: 2 + random(3) }, () => 1 + random(12));
      const order = [...shape.keys()]
        .map((axis) => [random(100), axis])
        .sort(([a], [b]) => a - b)
        .map(([, axis]) => axis);
      const [dtype, Type] = (
        [
          ['uint8', Uint8Array],
          ['int16', Int16Array],
          ['float32', Float32Array],
          ['float64', Float64Array],
        ] as const
      )[random(4)];
      const tensor = pattern(shape, Type);
      const source = tensorSource(tensor);
      const store = new MemoryStore('memory', new Uint8Array(3 + tensor.data.byteLength));
      const array = new RawArray(store, {
        shape,
        dtype,
        order,
        offset: 3,
        bigEndian: random(2) === 1,
      });
      for (const slab of slabs(wholeWindow(shape), 20 + random(500))) {
        await array.writeBytes(slab, new Uint8Array((await source.read(slab)).data.slice().buffer));
      }
      const start = shape.map(random);
      const window = {
        start,
        shape: shape.map((length, axis) => 1 + random(length - start[axis])),
      };
      expectSame(await array.read(window), await source.read(window));
    }
  });

  it('reads a tile of a band-sequential cube in few, bounded transfers', async () => {
    const lengths: number[] = [];
    const store = {
      path: 'cube',
      require() {},
      readInto: async (target) => void lengths.push(target.length),
    };
    const array = new RawArray(store as never, {
      shape: [1500, 1800, 50],
      dtype: 'float32',
      order: [2, 0, 1],
    });
    await array.read({ start: [600, 600, 0], shape: [256, 256, 50] });
    expect(lengths).to.have.length(100);
    expect(Math.max(...lengths)).to.be.at.most(TRANSFER_BYTES);
  });
});
