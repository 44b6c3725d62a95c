/** As in examples.ts, for the kernels that measure and remove noise. */
import { expect } from 'chai';
import { difference } from './definitions.js';
import { dot, upload } from './support.js';

/** The same stack, with its third axis as the bands and all the later ones as frames. */
function banded({ rows, columns, depth, slices }) {
  return { shape: [rows, columns, depth, slices / depth], axis: 2 };
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function noiseModel(tools, data) {
  const { stack, doubles, slices } = tools;
  const curves = doubles(5 * slices);
  for (let slice = 0; slice < slices; slice++) curves.set([1, 2, 0, 9, 0], 5 * slice);
  return { ...banded(tools), data, states: stack(1), curves };
}

export const NOISE_EXAMPLES = {
  vouch(tools) {
    const { session, given, rows, columns, plane, slices, stack, doubles, close } = tools;
    // A line of three along the first row, and a lone entry in the last corner.
    const isLine = (at) => rows > 5 && columns > 2 && at < 3;
    const isLone = (at) => rows > 5 && at === plane - 1;
    const data = upload(
      session,
      given.map((_, at) => Number(isLine(at) || isLone(at))),
    );
    const inliers = upload(
      session,
      Array.from(data, (value) => 1 - value),
    );
    const stacks = { x: stack(), data, inliers, ranges: doubles(2 * slices), suspects: doubles(1) };
    return [
      { ...banded(tools), ...stacks, volume: false, spectral: false, named: false },
      () => close(inliers, (at) => 1 - Number(isLone(at))),
    ];
  },
  flat({ session, given, rows, columns, plane, slices, stack, doubles, close }) {
    const data = upload(
      session,
      given.map((value, at) => (at < plane ? 7 : value)),
    );
    const [states, counts, repeats] = [stack(1), doubles(slices), doubles(slices)];
    const isLarge = Math.max(rows, columns) >= 12 && plane > 12;
    return [
      { data, states, counts, repeats },
      () => {
        close(states, (at) => (isLarge && at < plane ? 2 : 1));
        close(repeats, (slice) => (slice === 0 && !isLarge ? plane - (rows > 1 ? columns : 1) : 0));
      },
    ];
  },
  blocks(tools) {
    const { x, given, rows, columns, depth, count, stack, doubles, close } = tools;
    const block = { rows: Math.min(rows, 8), columns: Math.min(columns, 8) };
    const records = doubles(10 * depth);
    const entries = (band) =>
      Array.from(
        { length: block.rows * block.columns },
        (_, i) =>
          given[
            (band * count) / depth + Math.floor(i / block.columns) * columns + (i % block.columns)
          ],
      );
    return [
      { ...banded(tools), x, states: stack(1), ...block, count: 1, corners: doubles(3), records },
      () =>
        close(
          records.filter((_, at) => at % 10 === 0),
          (band) => mean(entries(band)),
        ),
    ];
  },
  components(tools) {
    const { x, given, depth, count, doubles, close } = tools;
    const [means, values, vectors] = [doubles(depth), doubles(depth), doubles(depth * depth)];
    const band = (i) => given.slice((i * count) / depth, ((i + 1) * count) / depth);
    const variance = (own) => dot(own, own) / own.length - mean(own) ** 2;
    const precision = doubles(depth * depth);
    return [
      { ...banded(tools), x, scales: doubles(depth, 1), means, values, vectors, precision },
      () => {
        close(means, (i) => mean(band(i)));
        close([mean(values)], () => mean(Array.from(values, (_, i) => variance(band(i)))));
      },
    ];
  },
  groups(tools) {
    const { x, given, depth, count, stack } = tools;
    const result = stack();
    const geometry = { patch: [4, 4, 1], search: [8, 16, 2], stride: [3, 3, 1], size: 16 };
    const sets = { bands: depth, together: 1, guides: 1, cover: stack() };
    const spread = (values) => mean(Array.from(values, (value) => (value - 0.5) ** 2));
    return [
      // Uniform noise about a half, whose variance is 1 / 12.
      { ...banded(tools), x, variances: stack(1 / 12), result, ...sets, ...geometry, strength: 1 },
      () => expect(spread(result)).to.be.at.most((count > 1000 ? 0.5 : 1.001) * spread(given)),
    ];
  },
  wiener(tools) {
    const { x, given, depth, stack, close } = tools;
    const result = stack();
    // With no noise to remove, the transforms and their inverses must give the data back.
    const filter = { bands: depth, together: 3, frames: 2, threshold: 0, strength: 0 };
    return [
      { ...banded(tools), x, variances: stack(1), result, ...filter },
      () => close(result, (at) => given[at], 20),
    ];
  },
  whiten({ x, given, shape, close }) {
    const along = (values, name, step) => {
      const steps = difference(values, shape, { along: name, reflect: true });
      return values.map((value, at) => value + 0.5 * ((steps[at - step] ?? 0) - steps[at]));
    };
    const expected = along(along(given, 'rows', shape[1]), 'columns', 1);
    return [{ x, amount: 0.5, inverse: false }, () => close(x, (at) => expected[at], 9)];
  },
  reinject(tools) {
    const { x, given, stack, close } = tools;
    const variances = stack();
    return [
      { ...noiseModel(tools, stack(1)), x, variances, share: 0.25, imputed: 0.3 },
      () => {
        close(variances, (at) => 1 + 2 * given[at]);
        close(x, (at) => 0.75 * given[at] + 0.25);
      },
    ];
  },
  giveBack(tools) {
    const { session, stack, plane } = tools;
    // A loss that is the same everywhere is no event, and comes back as the wide mean.
    const [x, places] = [stack(0.75), session.floats(plane).fill(2)];
    return [
      { ...noiseModel(tools, stack(1)), x, places, wide: 1e5 },
      () => expect(mean(x)).to.be.closeTo(1, 0.01),
    ];
  },
  temper(tools) {
    const { x, given, depth, stack, doubles, close } = tools;
    const tempering = { strengths: doubles(depth, 0.5), clips: doubles(4 * depth), spectral: true };
    const removed = doubles(depth);
    return [
      { ...noiseModel(tools, stack(1)), x, ...tempering, removed },
      () => {
        close(x, (at) => (given[at] + 1) / 2);
        const squares = given.reduce((total, value) => total + (value - 1) ** 2 / 4, 0);
        expect(depth * mean(removed)).to.be.closeTo(squares, 1e-4 * squares);
      },
    ];
  },
};
