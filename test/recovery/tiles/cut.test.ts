import { expect } from 'chai';
import fc from 'fast-check';
import { entryCount } from '../../../lib/core/tensor.js';
import {
  cutShape,
  gridOf,
  largestTile,
  TILE_ENTRIES,
  tileCount,
  withRoomFor,
} from '../../../lib/recovery/tiles/cut.js';

const cut = (shape, settings, largest = undefined) => ({
  spans: cutShape(shape, { model: 'adaptive', ...settings }, largest),
});

/** The entries solved, over the entries of the data. */
function overhead({ spans }, shape) {
  const solved = spans.map((ofAxis) => ofAxis.reduce((sum, [start, end]) => sum + end - start, 0));
  return entryCount(solved) / entryCount(shape);
}

describe('cutting into tiles', () => {
  it('overlaps by twice the parallax, in tiles that are no larger', () => {
    const usual = cut([434, 625, 3, 9, 9], { kind: 'lightfield' });
    const spans = withRoomFor(10, usual);
    for (const axis of [0, 1]) {
      expect(largestTile({ spans })[axis]).to.be.at.most(largestTile(usual)[axis]);
      expect(spans[axis].at(-1)[1]).to.equal(usual.spans[axis].at(-1)[1]);
      spans[axis].slice(1).forEach(([start], i) => expect(spans[axis][i][1] - start).to.equal(20));
    }
    expect(withRoomFor(3, usual)).to.deep.equal(usual.spans);
  });

  const cases = [
    ['hyperspectral', [1500, 1800, 50], [2], 1.06],
    ['hyperspectral', [700, 600, 2151], [2], 1.45],
    ['hyperspectral', [400, 400, 200, 40], [2], 1.5],
    ['lightfield', [216, 324, 3, 17, 17], [2], 1.2],
    ['video', [1080, 1920, 3, 9000], [2], 1.25],
    ['image', [20000, 30000, 3], [2], 1.02],
    ['generic', [300, 1, 1e6], [1], 1.1],
    ['generic', [1e8, 1], [1], 1.01],
  ];
  for (const [kind, shape, wholeAxes, most] of cases) {
    it(`wastes little on ${shape.join(' × ')}, and keeps the bands together`, () => {
      const tiling = cut(shape, { kind });
      expect(entryCount(largestTile(tiling))).to.be.within(TILE_ENTRIES / 3, TILE_ENTRIES);
      expect(overhead(tiling, shape)).to.be.below(most);
      for (const axis of wholeAxes) expect(gridOf(tiling)[axis]).to.equal(1);
    });
  }

  it('cuts a long video in time', () => {
    expect(gridOf(cut([144, 176, 3, 5000], { kind: 'video' }))[3]).to.be.above(1);
  });

  it('leaves moderate data and the global models whole', () => {
    expect(tileCount(cut([512, 512, 30], { kind: 'hyperspectral' }))).to.equal(1);
    expect(tileCount(cut([1500, 1800, 50], { kind: 'generic', model: 'tctv' }))).to.equal(1);
  });

  it('covers every axis with near-equal spans that overlap their neighbours only', () => {
    const shapes = fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 2, maxLength: 5 });
    const covers = (shape, largest) => {
      for (const [axis, spans] of cut(shape, { kind: 'generic' }, largest).spans.entries()) {
        expect([spans[0][0], spans.at(-1)[1]]).to.deep.equal([0, shape[axis]]);
        const lengths = spans.map(([start, end]) => end - start);
        expect(Math.max(...lengths) - Math.min(...lengths)).to.be.at.most(1);
        for (let i = 1; i < spans.length; i++) {
          expect(spans[i][0]).to.be.below(spans[i - 1][1]);
          expect(spans[i][0]).to.be.at.least(spans[i - 2]?.[1] ?? 1);
        }
      }
    };
    fc.assert(fc.property(shapes, fc.integer({ min: 100, max: 1e6 }), covers), { seed: 7 });
  });
});
