/**
 * A sound call of every kernel on a shape of order 3 or more, with a property of its result where
 * no other suite has one. The tests of threads and of guards are made from these too.
 */
import { expect } from 'chai';
import { cosineMatrix } from '../../lib/algebra/transform.js';
import { entryCount, sliceCount } from '../../lib/core/tensor.js';
import { FILTERS } from '../../lib/solver/filters.js';
import { difference } from './definitions.js';
import { GAP_EXAMPLES } from './gap-examples.js';
import { MOTION_EXAMPLES } from './motion-examples.js';
import { NOISE_EXAMPLES } from './noise-examples.js';
import { STRIPE_EXAMPLES } from './stripe-examples.js';
import { dot, expectClose, noise, plainTerm, systemOf, upload } from './support.js';
import { SURVEY_EXAMPLES } from './survey-examples.js';

function toolsFor(session, shape, rounding) {
  const [rows, columns, depth] = shape;
  const [count, slices, plane] = [entryCount(shape), sliceCount(shape), rows * columns];
  const x = noise(session, count);
  const given = Array.from(x);
  const doubles = (length, value = 0) => session.doubles(length).fill(value);
  const staged = () => {
    const [chunk, range] = [doubles(count), doubles(2)];
    chunk.set(given);
    range[1] = count;
    return { chunk, range, capacity: count };
  };
  return {
    ...{ session, shape, rows, columns, depth, count, slices, plane, x, given, doubles, staged },
    stack: (value = 0) => session.floats(count).fill(value),
    withGaps: (values) =>
      upload(
        session,
        values.map((value, i) => (i % 3 === 1 ? NaN : value)),
      ),
    term: (along, weight) => plainTerm(session, shape, along, true, weight),
    sliceOf: (values, slice) => values.slice(slice * plane, (slice + 1) * plane),
    /** Where a stack's entry is in row-major order. */
    rowMajor: (at) => (at % plane) * slices + Math.floor(at / plane),
    close: (actual, expected, scale = 1) =>
      expectClose(
        actual,
        Array.from(actual, (_, i) => expected(i)),
        scale * rounding,
      ),
  };
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

function similarity({ x, given, session, doubles, slices, close }) {
  const scores = doubles(slices);
  return [{ x, y: upload(session, given), scores }, () => close(scores, () => 1)];
}

/** Each gives a kernel's arguments, and a check to make once it has run. */
const EXAMPLES = {
  shrink({ x, term, doubles }) {
    const terms = [term('rows', 0.5), term('columns', 0.5)];
    for (const { controls } of terms) controls[2] = 0;
    return [{ x, terms, paired: true, filters: FILTERS, restart: doubles(1) }];
  },
  pull: ({ x, term }) => [{ x, terms: [term('rising')], accumulate: true }],
  reset({ term, plane, close }) {
    const own = term('rising');
    own.penalties[0] = 0;
    const stacks = [own.split.fill(2), own.multiplier.fill(2)];
    const check = () => stacks.forEach((stack) => close(stack, (i) => (i < plane ? 2 : 0)));
    return [{ terms: [own] }, check];
  },
  solve: ({ x, doubles, slices }) => [
    { x, ...systemOf(() => doubles(slices, 1)), controls: doubles(3, 1), reflect: false },
  ],
  rotate: ({ x, session, depth }) => [
    { x, axis: 2, matrix: upload(session, cosineMatrix(depth)), transposed: false },
  ],
  fourier: ({ x }) => [{ x, transform: 'hartley' }],
  differ: ({ x, stack }) => [{ target: stack(), source: x, axis: 2, adjoint: false }],

  fit({ x, given, term, stack, withGaps, doubles, slices, close }) {
    const [loss, data] = [term('none', 0.4), withGaps(given.map(() => 0.5))];
    const huber = (miss) => Math.max(-0.2, Math.min(0.2, (miss * 0.2) / (0.2 + 0.1)));
    return [
      { x, terms: [loss], data, entryWeights: stack(0.5), knees: doubles(slices, 0.1) },
      () => close(loss.split, (i) => given[i] - (huber(given[i] - data[i]) || 0)),
    ];
  },
  energy({ x, shape, doubles, slices, plane, sliceOf, close }) {
    const [energies, edge] = [doubles(slices), { along: 'columns', reflect: true }];
    const image = difference(x, shape, edge);
    const energy = (slice) => dot(sliceOf(image, slice), sliceOf(image, slice));
    return [{ x, ...edge, energies }, () => close(energies, energy, plane)];
  },
  entrywise({ x, given, stack, close }) {
    const target = stack(1);
    return [
      { operation: 'add', target, source: x, amount: 3 },
      () => close(target, (i) => 1 + 3 * given[i]),
    ];
  },
  facewise({ x, session, rows, columns, slices, plane, close }) {
    const [left, right] = [
      noise(session, slices * rows * 2, 2),
      noise(session, slices * columns * 2, 3),
    ];
    const pair = (factor, index) => factor.subarray(2 * index, 2 * index + 2);
    const entry = (at) =>
      dot(
        pair(left, Math.floor(at / columns)),
        pair(right, Math.floor(at / plane) * columns + (at % columns)),
      );
    return [{ x, left, right, inner: 2, adjoint: true, paired: false }, () => close(x, entry)];
  },
  decompose({ x, session, rows, columns, slices, count, close }) {
    const side = Math.min(rows, columns);
    const [values, u, v] = [side, rows * side, columns * side].map((n) =>
      session.floats(slices * n),
    );
    const squares = () => [values, u, v].map((array) => dot(array, array));
    return [
      { x, values, u, v, leftWidth: side, rightWidth: side, floor: -1, paired: false },
      () => close(squares(), (i) => (i === 0 ? dot(x, x) : slices * side), count),
    ];
  },
  rebuild: ({ x, given, rows, columns, close }) => [
    { x, rank: Math.min(rows, columns), threshold: 0, paired: true },
    () => close(x, (i) => given[i]),
  ],
  ssim: similarity,
  fsim: similarity,

  spread({ shape, given, stack, withGaps, close }) {
    const [x, data] = [stack(), withGaps(given.map(() => 0.25))];
    const decays = shape.slice(2).fill(0.5);
    return [
      { x, data, values: stack(), weights: stack(), decays, prior: 1, rate: 2 / 3 },
      () => close(x, () => 0.25),
    ];
  },
  median({ x, given, rows, columns, plane, close }) {
    const around = (i, n) =>
      [i - 1, i, i + 1].map((k) => Math.max(0, n - 1 - Math.abs(n - 1 - Math.abs(k))));
    const window = (at) =>
      around(Math.floor(at / columns) % rows, rows).flatMap((i) =>
        around(at % columns, columns).map((j) => given[at - (at % plane) + i * columns + j]),
      );
    // Along a line, the mean of the middle two of four neighbours.
    const mirror = (k) => Math.max(0, plane - 1 - Math.abs(plane - 1 - Math.abs(k)));
    const alongLine = (at) => {
      const near = [-2, -1, 1, 2].map((k) => given[at - (at % plane) + mirror((at % plane) + k)]);
      return (near.reduce((a, b) => a + b) - Math.min(...near) - Math.max(...near)) / 2;
    };
    const isLine = Math.min(rows, columns) === 1;
    return [{ x }, () => close(x, (at) => (isLine ? alongLine(at) : median(window(at))))];
  },
  window({ x, given, shape, rows, columns, plane, stack, doubles, close }) {
    const [window, windowShape] = [stack(), [columns, rows, ...shape.slice(2)]];
    const axes = [1, 0, ...shape.keys()].toSpliced(2, 2);
    const turned = (at) =>
      at - (at % plane) + (at % rows) * columns + Math.floor((at % plane) / rows);
    return [
      { x, window, windowShape, axes, origin: doubles(shape.length) },
      () => close(window, (at) => given[turned(at)]),
    ];
  },
  learn({ x, session, depth, stack, close }) {
    const matrix = session.floats(depth * depth);
    const row = (i) => matrix.subarray(i * depth, (i + 1) * depth);
    const gram = () => matrix.map((_, at) => dot(row(Math.floor(at / depth)), row(at % depth)));
    return [
      { x, axis: 2, matrix, work: stack() },
      () => close(gram(), (at) => Number(at % (depth + 1) === 0)),
    ];
  },
  orient({ x, session, plane, slices, doubles, sliceOf }) {
    const form = session.floats(3 * plane);
    const isDefinite = (aa, i) => aa > 0 && aa * form[2 * plane + i] > form[plane + i] ** 2;
    return [
      { x, weights: doubles(slices, 1), form },
      () => expect(sliceOf(form, 0).every(isDefinite), 'a definite form').to.equal(true),
    ];
  },
  steer({ x, session, shape, plane, term, close }) {
    const terms = [term('falling'), term('rising')];
    const form = session
      .floats(3 * plane)
      .fill(2)
      .fill(1, plane, 2 * plane);
    const [a, b] = terms.map((edge) => difference(x, shape, edge));
    // (1 + form)⁻¹ is [3 −1; −1 3] / 8.
    return [{ x, terms, form }, () => close(terms[0].split, (i) => (3 * a[i] - b[i]) / 8)];
  },
  rescale: ({ x, given, slices, doubles, close }) => [
    { x, offsets: doubles(slices, 1), scales: doubles(slices, 4) },
    () => close(x, (i) => (given[i] - 1) / 4),
  ],
  quantiles({ x, given, shape, rows, columns, count, stack, doubles, close }) {
    const lags = shape.map((_, axis) => Number(axis === 1 && columns > 1));
    const steps = difference(given, shape, { along: lags[1] ? 'columns' : 'none' })
      .filter((_, at) => at % columns < columns - lags[1])
      .map((step) => (lags[1] ? -step : step))
      .sort((a, b) => a - b);
    const [results, lines] = [doubles(3), count / columns / rows];
    const expected = [lines * rows * (columns - lags[1]), steps[0], steps.at(-1)];
    return [
      { data: x, inliers: stack(1), lags, tail: 0, pooled: true, probes: count, results },
      () => close(results, (i) => expected[i]),
    ];
  },
  classify({ x, given, count, slices, stack, withGaps, doubles }) {
    const data = withGaps(given.map((value, i) => value + (i === 0 ? 5 : 0.01 * Math.sin(i))));
    const [inliers, densities] = [stack(1), doubles(512, 0.06)];
    const ranges = doubles(2 * slices);
    ranges.set(ranges.map((_, i) => 6 * (i % 2)));
    const isRight = (chance, i) => (i === 0 || i % 3 === 1 ? chance < 0.5 : chance > 0.5);
    const isChance = (chance) => chance >= 0 && chance <= 1;
    return [
      {
        x,
        data,
        fitted: true,
        inliers,
        work: stack(),
        densities,
        ranges,
        quanta: doubles(slices),
        photons: doubles(slices),
        clipped: 1,
      },
      () => expect(inliers.every(count > 100 ? isRight : isChance), 'the chances').to.equal(true),
    ];
  },
  reweight({ x, given, stack, slices, doubles, close }) {
    const entryWeights = stack();
    return [
      { inliers: x, entryWeights, weights: doubles(slices, 2), least: 0 },
      () => close(entryWeights, (i) => 2 * given[i] ** 2),
    ];
  },

  extent({ given, staged, doubles, count, slices }) {
    const [bins, ends] = [doubles(3 * 2048), doubles(2 * slices)];
    ends.set(ends.map((_, i) => (i % 2 === 0 ? 9 : -9)));
    // Every value in [0, 1) then has the exponent of 1 / 2.
    const units = { offsets: doubles(slices, -1), scales: doubles(slices, 2) };
    const moved = given.map((value) => (value + 1) / 2);
    const endsOf = (values) => [
      values.reduce((a, b) => Math.min(a, b)),
      values.reduce((a, b) => Math.max(a, b)),
    ];
    return [
      { ...staged(), ...units, bins, ends, reach: 1 },
      () => {
        expect([...bins.subarray(3 * 1022, 3 * 1023)]).to.deep.equal([count, ...endsOf(moved)]);
        const last = moved.filter((_, i) => i % slices === slices - 1);
        expect([...ends.subarray(-2)]).to.deep.equal(endsOf(last));
      },
    ];
  },
  load({ x, given, staged, rowMajor, doubles, slices, close }) {
    const units = { offsets: doubles(slices, 1), scales: doubles(slices, 2) };
    return [
      { ...staged(), ...units, x, least: -1, greatest: -0.25 },
      () => close(x, (at) => (Math.min(given[rowMajor(at)], 0.5) - 1) / 2),
    ];
  },
  store({ x, given, staged, rowMajor, stack, doubles, count, slices, close }) {
    const [range, outliers, found] = [staged(), doubles(count), doubles(2)];
    const limits = { least: -9, greatest: 9, low: -9, high: 9 };
    const units = { offsets: doubles(slices, 1), scales: doubles(slices, 2) };
    return [
      {
        ...range,
        ...units,
        ...limits,
        x,
        replace: 'outliers',
        outlying: stack(1),
        outliers,
        found,
      },
      () => {
        close(
          given.map((_, at) => range.chunk[rowMajor(at)]),
          (at) => 1 + 2 * given[at],
        );
        close(outliers, (i) => given[i] - range.chunk[i]);
        expect([...found]).to.deep.equal([count, 0]);
      },
    ];
  },
};

Object.assign(
  EXAMPLES,
  NOISE_EXAMPLES,
  STRIPE_EXAMPLES,
  GAP_EXAMPLES,
  MOTION_EXAMPLES,
  SURVEY_EXAMPLES,
);

export const KERNELS = Object.keys(EXAMPLES);

export function exampleOf(kernel, session, shape, rounding = 0) {
  const [fields, check] = EXAMPLES[kernel](toolsFor(session, shape, rounding));
  return { call: { kernel, shape, ...fields }, check };
}

/** Every field of a call and of its terms, as [owner, name]. */
export function fieldsOf(call) {
  return [call, ...(call.terms ?? [])].flatMap((owner) =>
    Object.keys(owner).map((name) => [owner, name]),
  );
}

export function arraysOf(call) {
  return fieldsOf(call)
    .map(([owner, name]) => owner[name])
    .filter(ArrayBuffer.isView);
}
