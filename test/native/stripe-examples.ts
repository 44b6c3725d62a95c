/** As in examples.ts, for the kernels that measure and remove stripes. */
import { expect } from 'chai';
import { upload } from './support.js';

/** The steps of lines that lie at +1 and −1 by turns, alike in all four quarters. */
function zigzag({ session, columns, slices }) {
  const lines = columns + 2;
  const offsetAt = (at) => ((at % lines) % 2 === 0 ? 1 : -1);
  const stepAt = (at) => (at % lines === 0 ? 0 : 2 * offsetAt(at));
  const listOf = (rows, value) =>
    Array.from({ length: rows * slices * lines }, (_, at) => value(at));
  const [shape, x] = [[4, lines, slices], upload(session, listOf(4, stepAt))];
  return { shape, x, lines, offsetAt, stepAt, listOf };
}

export const STRIPE_EXAMPLES = {
  profiles({ session, given, rows, columns, slices, stack, close }) {
    const data = upload(
      session,
      given.map((_, at) => (at % columns) ** 2 / 64),
    );
    const [spreads, slopes, means, repeats] = [0, 1, 2, 3].map(() =>
      session.floats(slices * columns),
    );
    const steps = session.floats(4 * slices * columns);
    return [
      { data, states: stack(1), along: 0, width: 4, steps, spreads, slopes, means, repeats },
      () => {
        close(means, (at) => (at % columns) ** 2 / 64, columns ** 2);
        close(repeats, () => Number(rows > 1));
        close(steps, (at) => (rows >= 8 ? Math.max(0, 2 * (at % columns) - 1) / 64 : 0), columns);
      },
    ];
  },
  repeats({ session, given, columns, plane, slices, doubles, close }) {
    // The first row of the first slice is dead.
    const data = upload(
      session,
      given.map((_, at) => (at < columns ? -1 : at % plane)),
    );
    const shares = doubles(slices);
    return [
      { data, along: 1, shares },
      () => close(shares, (slice) => Number(slice === 0 && columns > 1)),
    ];
  },
  radon({ session, given, rows, columns, plane, slices, doubles }) {
    // Lines that move one column back with each row.
    const x = upload(
      session,
      given.map((_, at) =>
        Math.sin(2 * ((at % columns) + Math.floor((at % plane) / columns)) ** 2),
      ),
    );
    const [slants, scores] = [doubles(4), doubles(2 * slices)];
    slants.set([1, 0.5, -0.4, 0.5]);
    return [
      { x, along: 0, count: 2, slants, scores },
      () => expect(scores[0]).to.be.at.least(Math.min(rows, columns) > 5 ? 2 * scores[slices] : 0),
    ];
  },
  recalibrate({ x, given, session, rows, columns, slices, stack, close }) {
    const gains = upload(
      session,
      Array.from({ length: slices * rows }, (_, line) => line % 3),
    );
    const offsets = session.floats(slices * rows).fill(0.5);
    return [
      { x, states: stack(1), along: 1, gains, offsets },
      () => close(x, (at) => (Math.floor(at / columns) % 3) * given[at] + 0.5),
    ];
  },
  remainder(tools) {
    const { session, slices, doubles, close } = tools;
    const { shape, x: steps, lines, offsetAt, stepAt, listOf } = zigzag(tools);
    const [x, offsets] = [session.floats(steps.length), doubles(slices * lines)];
    offsets.set(listOf(1, (at) => offsetAt(at) / 2));
    return [
      { shape, x, steps, offsets, scales: doubles(slices, 2) },
      () => close(x, (at) => stepAt(at) / 4),
    ];
  },
  halves(tools) {
    const { shape, x, lines } = zigzag(tools);
    const moments = tools.doubles(3 * tools.slices);
    return [
      { shape, x, moments },
      () => tools.close(moments, (i) => [4, 16, 0][i % 3] * (lines - 2)),
    ];
  },
  integrate(tools) {
    const { shape, x, lines } = zigzag(tools);
    const doubts = tools.doubles(2 * tools.slices, 1e-9);
    return [
      { shape, x, doubts },
      () => {
        for (let line = 1; line < lines; line++)
          expect(x[line] - x[line - 1]).to.be.closeTo(line % 2 === 0 ? 2 : -2, 1e-4);
      },
    ];
  },
  accrue(tools) {
    const { slices, doubles, close } = tools;
    const { shape, x, lines } = zigzag(tools);
    const [offsets, sizes] = [doubles(slices * lines), doubles(slices)];
    for (let slice = 0; slice < slices; slice++) offsets[slice * lines] = 9;
    return [
      { shape, x, offsets, sizes, scales: doubles(slices, 0.5), medians: 4 },
      () => {
        close(offsets, (at) => (at % lines === 0 ? 9 : 0));
        close(sizes, () => 81 / (81 + lines - 1));
      },
    ];
  },
};
