import { expect } from 'chai';
import { basisOf } from '../../lib/algebra/transform.js';
import { entryCount, sliceCount } from '../../lib/core/tensor.js';
import { difference, transformed } from './definitions.js';
import {
  AWKWARD_SHAPES,
  dot,
  expectClose,
  inSession,
  itEverywhere,
  noise,
  plainTerm,
  systemOf,
  upload,
} from './support.js';

const SHAPES = [...AWKWARD_SHAPES, [3, 11, 4, 1, 7]];

describe('the transforms', () => {
  for (const [transform, forward, inverse] of [
    ['dft', 'hartley', 'hartley'],
    ['dct', 'cosine', 'inverse-cosine'],
  ]) {
    itEverywhere(
      `${transform} is its orthonormal definition, by FFTW and by products`,
      async (session, rounding) => {
        for (const shape of SHAPES) {
          const x = noise(session, entryCount(shape));
          const [given, expected] = [x.slice(), transformed(x, shape, transform)];
          const byFftw = (name) => [{ kernel: 'fourier', shape, x, transform: name }];
          // Single precision is what makes basisOf choose products.
          const products = basisOf(
            { precision: 'single', floats: (n) => session.floats(n) },
            shape,
            transform,
          );
          for (const [there, back] of [
            [byFftw(forward), byFftw(inverse)],
            [products.forward(x), products.inverse(x)],
          ]) {
            await session.run(there);
            expectClose(x, expected, rounding, `the transform of ${shape}`);
            await session.run(back);
            expectClose(x, given, rounding, `the inverse of ${shape}`);
          }
        }
      },
    );
  }
});

describe('the adjoints', () => {
  for (const along of ['none', 'rows', 'columns', 'falling', 'rising']) {
    itEverywhere(`pull is that of the difference along ${along}`, async (session, rounding) => {
      for (const shape of SHAPES) {
        for (const reflect of [false, true]) {
          const count = entryCount(shape);
          const [u, x] = [noise(session, count, 1), noise(session, count, 2)];
          const [split, multiplier] = [noise(session, count, 3), noise(session, count, 4)];
          const term = { ...plainTerm(session, shape, along, reflect), split, multiplier };
          term.penalties.fill(3);
          await session.run([{ kernel: 'pull', shape, x, terms: [term], accumulate: false }]);
          const pulled = split.map((value, i) => 3 * value - multiplier[i]);
          expect(dot(u, x)).to.be.closeTo(
            dot(difference(u, shape, term), pulled),
            rounding * Math.sqrt(count),
          );
        }
      }
    });
  }

  itEverywhere('differ has its own along each trailing axis', async (session, rounding) => {
    const shape = [3, 7, 4, 1, 5];
    const count = entryCount(shape);
    for (const axis of [2, 3, 4]) {
      const [u, v, image, back] = [
        noise(session, count, 1),
        noise(session, count, 2),
        session.floats(count),
        session.floats(count),
      ];
      await session.run([
        { kernel: 'differ', shape, axis, target: image, source: u, adjoint: false },
        { kernel: 'differ', shape, axis, target: back, source: v, adjoint: true },
      ]);
      const asRows = [shape[axis], 21 * entryCount(shape.slice(axis + 1))];
      expectClose(image, difference(u, asRows, { along: 'rows' }), rounding);
      expect(dot(u, back)).to.be.closeTo(dot(image, v), rounding * Math.sqrt(count));
    }
  });
});

/** DᵀD x: twice an entry less its neighbours, which beyond a reflecting edge are the entry itself. */
function secondDifference(x, length, step, reflect) {
  return x.map((value, at) => {
    const i = Math.floor(at / step) % length;
    const inside = (k) => (reflect ? Math.max(0, Math.min(k, length - 1)) : (k + length) % length);
    return 2 * value - x[at + (inside(i - 1) - i) * step] - x[at + (inside(i + 1) - i) * step];
  });
}

describe('solve', () => {
  for (const reflect of [false, true]) {
    itEverywhere(
      `inverts its system where edges ${reflect ? 'reflect' : 'wrap'}`,
      async (session, rounding) => {
        for (const shape of [...SHAPES, [16, 53]]) {
          const [rows, columns] = shape;
          const expected = Array.from(noise(session, entryCount(shape)));
          const slices = sliceCount(shape);
          const system = systemOf((k) => {
            const values = session.doubles(slices);
            values.set(noise(session, slices, 2 + k).map((value) => (k ? value / 4 : 1 + value)));
            return values;
          });
          const ofSlice = (slice) => Object.values(system).map((values) => values[slice]);
          const down = (x) => secondDifference(x, rows, columns, reflect);
          const across = (x) => secondDifference(x, columns, 1, reflect);
          const [r, c] = [down(expected), across(expected)];
          const [rr, rc, cc] = [down(r), across(r), across(c)];
          const parts = (i) => [expected[i], r[i], c[i], rr[i] + 2 * rc[i] + cc[i], rc[i]];
          const x = upload(
            session,
            expected.map((_, i) => 2 * dot(parts(i), ofSlice(Math.floor(i / rows / columns)))),
          );
          await session.run([
            { kernel: 'solve', shape, x, ...system, controls: session.doubles(3).fill(2), reflect },
          ]);
          expectClose(x, expected, rounding, `the solution on ${shape}`);
        }
      },
    );
  }
});

describe('the instruction set', () => {
  it('is no wider than TCTV_SIMD allows', async () => {
    const width = (simd) =>
      inSession({ simd }, async (session) => session.statistics().vectorBytes);
    expect(await width('portable')).to.equal(16);
    expect(await width('avx2')).to.equal(Math.min(32, await width('avx512')));
  });
});
