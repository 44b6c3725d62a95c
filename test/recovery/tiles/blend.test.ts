import { expect } from 'chai';
import { tensorSource } from '../../../lib/core/source.js';
import { entryCount } from '../../../lib/core/tensor.js';
import { positionOf, slabs, wholeWindow } from '../../../lib/core/window.js';
import { blendedSource } from '../../../lib/recovery/tiles/blend.js';
import { cutShape, gridOf, tileWindow } from '../../../lib/recovery/tiles/cut.js';
import { expectSameBytes, mapped, scene } from '../support.js';

const shape = [60, 44, 23];
const spans = cutShape(shape, { model: 'adaptive', kind: 'video' }, 6000);
const plan = { shape, spans, float: 'float64' };

/** The blend of tiles that each hold one value. */
function blendOf(valueOf) {
  return blendedSource(plan, (index, window) => {
    const tile = tileWindow(plan, index).shape;
    const value = valueOf(positionOf(index, gridOf(plan)));
    return tensorSource({ data: new Float64Array(entryCount(tile)).fill(value), shape: tile }).read(
      window,
    );
  });
}

describe('blending', () => {
  it('keeps the bits of entries on which the tiles agree', async () => {
    expect(gridOf(plan)).to.deep.equal([3, 2, 3]);
    const truth = mapped(scene(shape), (value, i) => (i % 7 ? value : -0));
    const open = async (index, window) =>
      tensorSource(await tensorSource(truth).read(tileWindow(plan, index))).read(window);
    expectSameBytes(await blendedSource(plan, open).read(wholeWindow(shape)), truth);
  });

  it('ramps gently along each axis, whatever happens on the others', async () => {
    for (const axis of [0, 1]) {
      const { data } = await blendOf((place) => place[axis]).read(wholeWindow(shape));
      const profile = [];
      for (const [i, value] of data.entries()) {
        const along = positionOf(i, shape)[axis];
        profile[along] ??= value;
        if (Math.abs(value - profile[along]) > 1e-12) expect.fail(`entry ${i} is off the ramp`);
      }
      expect([profile[0], profile.at(-1)]).to.deep.equal([0, spans[axis].length - 1]);
      for (let i = 1; i < profile.length; i++) {
        expect(profile[i] - profile[i - 1]).to.be.within(0, 0.2);
      }
    }
  });

  it('gives the same bytes in any window', async () => {
    const source = blendOf(([a, b, c]) => Math.sin(a + 3 * b + 7 * c));
    const whole = tensorSource(await source.read(wholeWindow(shape)));
    for (const window of slabs({ start: [15, 17, 8], shape: [30, 11, 5] }, 400)) {
      expectSameBytes(await source.read(window), await whole.read(window));
    }
  });
});
