import { expect } from 'chai';
import { normal, uniform } from '../../lib/evaluation/random.js';
import { dot, expectClose, itEverywhere, upload } from './support.js';

const range = (length) => [...Array(length).keys()];

/** Gauss and Jordan's elimination, for a positive definite matrix. */
function solve(matrix, right) {
  const rows = matrix.map((row, i) => [...row, right[i]]);
  for (const k of rows.keys()) {
    const pivot = rows[k].map((value) => value / rows[k][k]);
    for (const [i, row] of rows.entries())
      rows[i] = i === k ? pivot : row.map((value, j) => value - row[k] * pivot[j]);
  }
  return rows.map((row) => row.at(-1));
}

function inverse(matrix) {
  return matrix.map((row, i) =>
    solve(
      matrix,
      row.map((_, j) => Number(i === j)),
    ),
  );
}

const MEANS = [0.5, -1, 2];

/** Three variables are these mixtures of three independent ones, of unit variance. */
const MIXING = [
  [1, 0, 0],
  [1.2, 0.5, 0],
  [-0.4, 0.3, 0.4],
];
const VALUES = MIXING.map((a) => MIXING.map((b) => dot(a, b)));

/** Unlike the values' in its signs, so that the two cannot be mistaken for each other. */
const GRADIENTS = [
  [0.5, -0.3, 0.2],
  [-0.3, 0.8, 0.1],
  [0.2, 0.1, 0.4],
];

/** Three slices, one after another, from `source(variable, pixel)`. */
function mixed(plane, source) {
  const sources = range(plane).map((pixel) => range(3).map((k) => source(k, pixel)));
  return MIXING.flatMap((weights, k) => sources.map((own) => MEANS[k] + dot(weights, own)));
}

function whiteSlices(plane) {
  const white = normal(1, 1);
  return mixed(plane, (k, pixel) => white(k * plane + pixel));
}

function hide(values, share) {
  const draw = uniform(2, 0);
  return values.map((value, at) => (draw(at) < share ? NaN : value));
}

describe('the kernel krige', () => {
  const [rows, columns] = [5, 7];
  const plane = rows * columns;
  const [V, G] = [inverse(VALUES), inverse(GRADIENTS)];

  /** Scattered gaps, and a hole and a corner that all slices lack. */
  const isHole = (pixel) => [0, 16, 17, 18, 23, 24, 25].includes(pixel);
  const given = hide(whiteSlices(plane), 0.25).map((value, at) =>
    isHole(at % plane) ? NaN : value,
  );

  /** The objective of krige.cc, term by term. Nothing is compared across an edge. */
  function objective(x, { slope, curvature, level }) {
    const square = (precision, vector) =>
      dot(
        vector,
        precision.map((row) => dot(row, vector)),
      );
    let sum = 0;
    for (const pixel of range(plane)) {
      const [row, column] = [Math.floor(pixel / columns), pixel % columns];
      const stepTo = (offset) =>
        range(3).map((k) => x[k * plane + pixel + offset] - x[k * plane + pixel]);
      const ahead = [row < rows - 1 && columns, column < columns - 1 && 1]
        .filter(Boolean)
        .map(stepTo);
      const behind = [row > 0 && -columns, column > 0 && -1].filter(Boolean).map(stepTo);
      const laplacian = range(3).map((k) =>
        [...ahead, ...behind].reduce((total, step) => total + step[k], 0),
      );
      for (const step of ahead) sum += slope * square(G, step);
      sum += curvature * square(G, laplacian);
      sum +=
        level *
        square(
          V,
          MEANS.map((mean, k) => x[k * plane + pixel] - mean),
        );
    }
    return sum;
  }

  /** A quadratic's differences are its derivatives, so one step of Newton's finds the minimum. */
  function minimiser(field, isFree = () => true) {
    const x = given.map((value) => (Number.isNaN(value) ? 0 : value));
    const gaps = [...given.keys()].filter((at) => Number.isNaN(given[at]) && isFree(at % plane));
    const raised = (...places) => {
      const moved = [...x];
      for (const at of places) moved[at]++;
      return objective(moved, field);
    };
    const [base, once] = [raised(), gaps.map((at) => raised(at))];
    const hessian = gaps.map((a, i) => gaps.map((b, j) => raised(a, b) - once[i] - once[j] + base));
    const step = solve(
      hessian,
      once.map((value, i) => base - value + hessian[i][i] / 2),
    );
    for (const [i, at] of gaps.entries()) x[at] = step[i];
    return x;
  }

  /** Starts from zeros at the gaps. */
  async function krige(session, values, options) {
    const data = upload(session, values);
    const x = upload(
      session,
      values.map((value) => (Number.isNaN(value) ? 0 : value)),
    );
    const moments = session.doubles(21);
    moments.set([MEANS, V, G].flat(2));
    const shape = [rows, columns, values.length / plane];
    await session.run([
      { kernel: 'krige', shape, data, x, moments, slices: [0, 1, 2], ...options },
    ]);
    const isChanged = (value, at) => !Number.isNaN(value) && value !== x[at];
    expect(data.findIndex(isChanged), 'the first observation that changed').to.equal(-1);
    return x;
  }

  /** The kernel stops at a thousandth of its first residual. The values are of the order of 1. */
  const TOLERANCE = 0.02;
  const ALL_TERMS = { slope: 0.7, curvature: 0.3, level: 0.2 };

  for (const [name, field] of Object.entries({
    'the slope': { slope: 1, curvature: 0, level: 0 },
    'the curvature': { slope: 0, curvature: 1, level: 0 },
    'all three terms': ALL_TERMS,
  })) {
    let expected;
    itEverywhere(`minimises ${name} as a dense solve does`, async (session) => {
      expected ??= minimiser(field);
      expectClose(await krige(session, given, field), expected, TOLERANCE);
    });
  }

  itEverywhere(
    "gives each pixel's conditional mean from the level alone",
    async (session, rounding) => {
      const expected = given.map((value, at) => {
        if (!Number.isNaN(value)) return value;
        const [own, pixel] = [Math.floor(at / plane), at % plane];
        const seen = range(3).filter((k) => !Number.isNaN(given[k * plane + pixel]));
        const weights = solve(
          seen.map((i) => seen.map((j) => VALUES[i][j])),
          seen.map((k) => VALUES[k][own]),
        );
        return (
          MEANS[own] +
          dot(
            weights,
            seen.map((k) => given[k * plane + pixel] - MEANS[k]),
          )
        );
      });
      const x = await krige(session, given, { slope: 0, curvature: 0, level: 1 });
      expectClose(x, expected, 10 * rounding);
    },
  );

  const isLeft = (pixel) => pixel % columns < 4;
  let onTheLeft;
  itEverywhere('moves only the listed slices, at the pixels of the label', async (session) => {
    onTheLeft ??= minimiser(ALL_TERMS, isLeft);
    const stacked = (values, other) => {
      const slice = (k) => values.slice(k * plane, (k + 1) * plane);
      return [slice(1), Array(plane).fill(other), slice(2), slice(0)].flat();
    };
    const labels = upload(
      session,
      range(plane).map((pixel) => (isLeft(pixel) ? 2 : 1)),
    );
    const options = { ...ALL_TERMS, slices: [3, 0, 2], labels, label: 2 };
    expectClose(
      await krige(session, stacked(given, NaN), options),
      stacked(onTheLeft, 0),
      TOLERANCE,
    );
  });
});

describe('the kernel moments', () => {
  const [rows, columns] = [60, 70];
  const plane = rows * columns;

  async function learn(session, values, options = {}) {
    const [data, moments] = [upload(session, values), session.doubles(21)];
    const shape = [rows, columns, 3];
    await session.run([{ kernel: 'moments', shape, data, slices: [0, 1, 2], moments, ...options }]);
    const covarianceAt = (start) =>
      inverse(range(3).map((k) => [...moments.slice(start + 3 * k, start + 3 * k + 3)]));
    return { means: moments.slice(0, 3), values: covarianceAt(3), gradients: covarianceAt(12) };
  }

  /**
   * Each entry to 15% of its two deviations' product, and likewise the inverse, which is what
   * tells a strong correlation from a perfect one.
   */
  function expectCovariance(actual, expected, what) {
    for (const form of [(matrix) => matrix, inverse]) {
      const wanted = form(expected);
      const scaled = (matrix) =>
        matrix.flatMap((row, i) =>
          row.map((value, j) => value / Math.sqrt(wanted[i][i] * wanted[j][j])),
        );
      expectClose(scaled(form(actual)), scaled(wanted), 0.15, what);
    }
  }

  /** Differences of independent pixels have twice their covariance. */
  function expectWhite({ means, values, gradients }) {
    expectClose(means, MEANS, 0.08, 'the means');
    expectCovariance(values, VALUES, 'the values');
    expectCovariance(
      gradients,
      VALUES.map((row) => row.map((value) => 2 * value)),
      'the gradients',
    );
  }

  for (const share of [0, 0.25]) {
    itEverywhere(`finds a known covariance with ${100 * share}% missing`, async (session) => {
      expectWhite(await learn(session, hide(whiteSlices(plane), share)));
    });
  }

  itEverywhere('corrects a mean for gaps that depend on another slice', async (session) => {
    // The mean of what is left of the second slice is 0.6 too low. Six rounds leave about 0.1.
    const isLost = (at, all) => at >= plane && at < 2 * plane && all[at - plane] > MEANS[0] + 0.5;
    const given = whiteSlices(plane).map((value, at, all) => (isLost(at, all) ? NaN : value));
    expectClose((await learn(session, given)).means, MEANS, 0.15, 'the means');
  });

  itEverywhere('tells the gradients from the values', async (session) => {
    // The first source is a wave of unit variance, whose steps have a variance of 2 − 2 cos(0.6).
    const white = normal(1, 1);
    const wave = (pixel) =>
      Math.SQRT2 * Math.sin(0.6 * (Math.floor(pixel / columns) + (pixel % columns)));
    const given = mixed(plane, (k, pixel) => (k === 0 ? wave(pixel) : white(k * plane + pixel)));
    const steps = [2 - 2 * Math.cos(0.6), 2, 2];
    const expected = MIXING.map((a) =>
      MIXING.map((b) =>
        dot(
          a,
          b.map((weight, k) => weight * steps[k]),
        ),
      ),
    );
    const { values, gradients } = await learn(session, hide(given, 0.2));
    expectCovariance(values, VALUES, 'the values');
    expectCovariance(gradients, expected, 'the gradients');
  });

  itEverywhere('learns from the pixels of the label alone', async (session) => {
    const labels = upload(
      session,
      range(plane).map((pixel) => Number(pixel >= 10 * columns)),
    );
    const given = whiteSlices(plane).map((value, at) => (labels[at % plane] ? value : 5 * value));
    expectWhite(await learn(session, given, { labels, label: 1 }));
  });
});
