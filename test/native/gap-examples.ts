/** As in examples.ts, for the kernels that fill gaps. */
import { expect } from 'chai';
import { upload } from './support.js';

export const GAP_EXAMPLES = {
  count({ session, given, plane, slices, withGaps, sliceOf, doubles, close }) {
    const [data, inSlices, inPixels] = [withGaps(given), doubles(slices), session.floats(plane)];
    const observed = (values) => values.filter((value) => !Number.isNaN(value)).length;
    return [
      { data, inSlices, inPixels },
      () => {
        close(inSlices, (slice) => observed(sliceOf(data, slice)));
        close(inPixels, (pixel) => observed(data.filter((_, at) => at % plane === pixel)));
      },
    ];
  },
  blend({ session, x, given, plane, slices, stack, withGaps, doubles, close }) {
    const [data, before, moves] = [withGaps(given.map(() => 7)), stack(1), stack(2)];
    const inPixels = session.floats(plane).map((_, pixel) => pixel % 2);
    const weights = doubles(2 * slices).fill(0.5);
    for (let slice = 0; slice < slices; slice++) weights[2 * slice] = 0.25;
    const moveAt = (at) =>
      Number.isNaN(data[at]) ? (given[at] - 1) / ((at % plane) % 2 === 0 ? 4 : 2) : 0;
    return [
      { x, data, before, inPixels: upload(session, Array.from(inPixels)), weights, moves },
      () => {
        for (const result of [x, before])
          close(result, (at) => (Number.isNaN(data[at]) ? 1 + moveAt(at) : 7));
        close(moves, (at) => 2 + moveAt(at) ** 2);
      },
    ];
  },
  seasons({ session, shape, x, given, doubles, close }) {
    // Rows alternate between two levels, and the first has gaps.
    const rowOf = (at) => Math.floor(at / shape[1]) % shape[0];
    const isGap = (at) => rowOf(at) === 0;
    const data = upload(
      session,
      given.map((_, at) => (isGap(at) ? NaN : 5 + (rowOf(at) % 2))),
    );
    const [phases, decays] = [doubles(shape[0]), doubles(shape[0]).fill(0.5)];
    phases.forEach((_, row) => (phases[row] = (row % 2) / 2));
    return [
      { x, data, axis: 0, phases, decays, knots: Math.min(2, shape[0]), lasting: 0.5 },
      () => close(x, (at) => (isGap(at) && shape[0] > 2 ? 5 : given[at])),
    ];
  },
  surroundings({ x, stack }) {
    const [remoteness, roughness, moves] = [stack(), stack(), stack(4)];
    const isNear = (target) => (value) => Math.abs(value - Math.log(target)) < 0.03;
    return [
      { x, data: stack(1), remoteness, roughness, moves },
      () => expect(remoteness.every(isNear(0.5)) && moves.every(isNear(4.08))).to.equal(true),
    ];
  },
  rarity({ session, given, plane, slices, stack }) {
    const zigzag = (value, at) => (at % plane === 0 ? 9 * (Math.floor(at / plane) % 2) : value / 9);
    const [x, rarity] = [upload(session, given.map(zigzag)), session.floats(plane)];
    const isTelling = slices > 2 && plane > 100;
    return [
      { x, data: stack(1), rarity },
      () =>
        expect(isTelling ? rarity[0] > rarity[plane - 1] + 2 : isFinite(rarity[0])).to.equal(true),
    ];
  },
  cluster({ session, given, plane, doubles }) {
    const x = upload(
      session,
      given.map((value, at) => value / 100 + ((at % plane) % 2)),
    );
    const labels = session.floats(plane);
    const agree = (label, pixel) => (label === labels[0]) === (pixel % 2 === 0);
    return [
      { x, count: 2, labels, sizes: doubles(2) },
      () => expect(labels.every(agree)).to.equal(true),
    ];
  },
  moments({ given, plane, withGaps, doubles }) {
    const moments = doubles(3);
    // Uniform noise has a mean of 1 / 2 and a variance of 1 / 12, and its differences twice that.
    const isRight = (moment, i) =>
      plane > 500 ? Math.abs(moment / [0.5, 12, 6][i] - 1) < 0.2 : moment >= 0;
    return [
      { data: withGaps(given), slices: [0], moments },
      () => expect(moments.every(isRight), `${moments}`).to.equal(true),
    ];
  },
  krige({ session, given, rows, columns, plane, doubles, close }) {
    const isGap = (at) => rows > 4 && columns > 4 && at === 2 * columns + 2;
    const truth = given.map((_, at) => ((at % plane) % columns) / 8);
    const [x, data] = [0, NaN].map((gap) =>
      upload(
        session,
        truth.map((value, at) => (isGap(at) ? gap : value)),
      ),
    );
    const field = { slope: 1, curvature: 1, level: 0 };
    return [
      { x, data, slices: [0], moments: doubles(3, 1), ...field },
      () => close(x, (at) => truth[at]),
    ];
  },
};
