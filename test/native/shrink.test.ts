/** Slices are built from known singular vectors, so Theorem 2 gives the minimiser in closed form. */
import { expect } from 'chai';
import { COARSE_FILTERS, FILTERS } from '../../lib/solver/filters.js';
import { rejection } from '../recovery/support.js';
import { dot, expectClose, inSession, itEverywhere, plainTerm, upload } from './support.js';

const THRESHOLD = 0.3;

/** The most by which the filters may miss a singular value, as a share of the threshold. */
const RIPPLE = 0.06;

const graded = (largest) => (k, count) => largest * (0.2 / largest) ** (k / Math.max(1, count - 1));

/** Rows, columns, and the singular values over the threshold. */
const CASES = {
  tall: [21, 9, graded(5)],
  wide: [10, 19, graded(40)],
  thin: [12, 3, graded(5)],
  'one row': [1, 9, () => 4],
  graded: [17, 17, graded(500)],
  repeated: [9, 9, () => 2],
  'low rank': [12, 11, (k) => (k < 2 ? 7 : 0)],
  faint: [9, 10, () => 0.7],
  zero: [9, 9, () => 0],
  'beyond the widest filter': [9, 12, graded(1.5 * FILTERS.at(-1).range)],
  'long enough for OpenBLAS': [1793, 8, graded(5)],
};

const cosine = (k, i, n) => Math.sqrt((k ? 2 : 1) / n) * Math.cos((Math.PI * k * (i + 0.5)) / n);

/**
 * The orthonormal stacks u vᴴ of three paired planes: those of the real slice, then of the complex
 * one. A pair holds √2 times a slice of the DFT.
 */
function modesOf(rows, columns) {
  const plane = rows * columns;
  return [false, true].flatMap((complex) =>
    Array.from({ length: Math.min(rows, columns) }, (_, k) => {
      const mode = new Float64Array(3 * plane);
      for (let at = 0; at < plane; at++) {
        const [i, j] = [Math.floor(at / columns), at % columns];
        const size = cosine(k, i, rows) * cosine(k, j, columns);
        if (complex) {
          mode[plane + at] = size * Math.cos(i * i + 2 * j + k);
          mode[2 * plane + at] = size * Math.sin(i * i + 2 * j + k);
        } else mode[at] = size;
      }
      return { k, mode, unit: THRESHOLD * (complex ? Math.SQRT2 : 1) };
    }),
  );
}

function combine(modes, values) {
  const sum = new Float64Array(modes[0].mode.length);
  modes.forEach(({ mode, unit }, m) =>
    mode.forEach((value, i) => (sum[i] += unit * values[m] * value)),
  );
  return sum;
}

async function expectThresholded(session, rounding, [rows, columns, spectrum], method) {
  const [shape, modes] = [[rows, columns, 3], modesOf(rows, columns)];
  const values = modes.map(({ k }) => spectrum(k, modes.length / 2));
  const x = upload(session, combine(modes, values));
  const term = plainTerm(session, shape, 'none', false, 2 * THRESHOLD);
  term.controls.set([2, 1, Number(method !== 'products')]);
  const how = { filters: FILTERS, restart: session.doubles(1), distrustGesdd: method === 'gesvd' };
  await session.run([{ kernel: 'shrink', shape, x, terms: [term], paired: true, ...how }]);

  const noise = rounding * Math.max(1, values[0]);
  const found = modes.map(({ mode, unit }) => dot(mode, term.split) / unit);
  const shrunk = values.map((value) => Math.max(0, value - 1));
  expectClose(found, shrunk, method === 'products' ? RIPPLE : noise, 'the singular values');
  expectClose(term.split, combine(modes, found), noise, 'the part along the singular vectors');
  expectClose(
    term.multiplier,
    x.map((value, i) => 2 * (value - term.split[i])),
    noise,
    'Λ',
  );
}

describe('shrink', () => {
  for (const method of ['gesdd', 'gesvd', 'products']) {
    for (const [name, slice] of Object.entries(CASES)) {
      itEverywhere(`thresholds by ${method}: ${name}`, (session, rounding) =>
        expectThresholded(session, rounding, slice, method),
      );
    }
  }

  itEverywhere('keeps within the ripple with each filter', async (session, rounding) => {
    for (const { range } of FILTERS) {
      await expectThresholded(session, rounding, [9, 8, graded(0.9 * range)], 'products');
    }
  });

  itEverywhere('keeps within twice that with each coarse filter', async (session) => {
    const shape = [12, 12];
    for (const { range } of COARSE_FILTERS) {
      const values = Array.from({ length: 12 }, (_, k) => graded(0.9 * range)(k, 12));
      const [x, term] = [session.floats(144), plainTerm(session, shape, 'none', true, 1)];
      values.forEach((value, k) => (x[13 * k] = value));
      term.controls.set([1, 1, 0]);
      const how = { paired: false, filters: COARSE_FILTERS, restart: session.doubles(1) };
      await session.run([{ kernel: 'shrink', shape, x, terms: [term], ...how }]);
      for (const [k, value] of values.entries())
        expect(term.split[13 * k]).to.be.closeTo(Math.max(0, value - 1), 2 * RIPPLE + 0.005);
    }
  });

  for (const wild of [NaN, Infinity]) {
    it(`refuses to give ${wild} to LAPACK`, async () => {
      const shape = [9, 9];
      const error = await rejection(
        inSession({}, (session) => {
          const [x, terms] = [session.floats(81).fill(wild, 80), [plainTerm(session, shape)]];
          const how = { paired: false, filters: FILTERS, restart: session.doubles(1) };
          return session.run([{ kernel: 'shrink', shape, x, terms, ...how }]);
        }),
      );
      expect(error.code).to.equal('NUMERICAL_FAILURE');
    });
  }
});
