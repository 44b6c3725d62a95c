import { expect } from 'chai';
import fc from 'fast-check';
import { tensorSource } from '../../lib/core/source.js';
import { entryCount } from '../../lib/core/tensor.js';
import { slabs } from '../../lib/core/window.js';

describe('the slabs of a window', () => {
  it('are bounded, and read end to end give its entries in row-major order', async () => {
    const axis = fc.record({
      before: fc.nat(2),
      length: fc.integer({ min: 1, max: 5 }),
      after: fc.nat(1),
    });
    const boxes = fc.array(axis, { minLength: 2, maxLength: 4 });
    const inOrder = async (axes, most) => {
      const shape = axes.map(({ before, length, after }) => before + length + after);
      const window = {
        start: axes.map(({ before }) => before),
        shape: axes.map(({ length }) => length),
      };
      const source = tensorSource({
        data: new Uint16Array(entryCount(shape)).map((_, i) => i),
        shape,
      });
      const offsets = axes.reduce(
        (outer, { before, length }, index) =>
          outer.flatMap((at) => Array.from({ length }, (_, i) => at * shape[index] + before + i)),
        [0],
      );
      const read = [];
      for (const slab of slabs(window, most)) {
        expect(entryCount(slab.shape)).to.be.at.most(most);
        read.push(...(await source.read(slab)).data);
      }
      expect(read).to.deep.equal(offsets);
    };
    await fc.assert(fc.asyncProperty(boxes, fc.integer({ min: 1, max: 200 }), inOrder), {
      seed: 3,
    });
  });
});
