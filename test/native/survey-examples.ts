/** As in examples.ts, for the kernels of the survey. */
import { expect } from 'chai';

function numbersOf(doubles, array) {
  const numbers = doubles(array.length);
  new array.constructor(numbers.buffer, numbers.byteOffset, array.length).set(array);
  return { numbers, type: array.constructor.name.replace('Array', '') };
}

export const SURVEY_EXAMPLES = {
  mark({ x, given, doubles }) {
    const values = Int16Array.from(given, (_, i) => (i % 7) - 3);
    const expected = Array.from(values, (value) => (value === -3 ? 2 : value === 2 ? -2 : value));
    return [
      { x, ...numbersOf(doubles, values), nodata: -3, gap: 2 },
      () => expect([...x]).to.deep.equal(expected),
    ];
  },
  hide({ x, given, shape, columns, slices, count, doubles }) {
    const flags = Float32Array.from(
      { length: columns },
      (_, column) => [0, 1e-30, NaN][column % 3],
    );
    const [flagShape, hidden] = [shape.map((n, axis) => (axis === 1 ? n : 1)), doubles(1)];
    const isKept = (at) => (Math.floor(at / slices) % columns) % 3 === 1;
    return [
      { x, ...numbersOf(doubles, flags), flagShape, observed: true, filler: 9, hidden },
      () => {
        expect([...x]).to.deep.equal(given.map((value, at) => (isKept(at) ? value : 9)));
        expect(hidden[0]).to.equal(count - given.filter((_, at) => isKept(at)).length);
      },
    ];
  },
  tally({ x, rows, columns, slices, count, doubles }) {
    const values = Array.from(
      x,
      (_, at) => [NaN, NaN, -7, 1, Infinity, 8, -7][(at * at + (at >> 3)) % 7],
    );
    x.set(values);
    const across = Math.ceil((columns + 3) / 4);
    const cells = Math.ceil((rows + 1) / 4) * across;
    const [totals, damaged, empty] = [doubles(7), doubles(cells), doubles(cells)];
    const expected = { damaged: Array(cells).fill(0), empty: Array(cells).fill(0) };
    let unobserved = 0;
    for (let pixel = 0; pixel < count / slices; pixel++) {
      const cell =
        ((Math.floor(pixel / columns) + 1) >> 2) * across + (((pixel % columns) + 3) >> 2);
      const own = values.slice(pixel * slices, (pixel + 1) * slices);
      expected.damaged[cell] += +own.includes(NaN);
      expected.empty[cell] += +!own.some(Number.isFinite);
      unobserved += +(own.includes(NaN) && !own.some(Number.isFinite));
    }
    const countOf = (wanted) => values.filter((value) => Object.is(value, wanted)).length;
    const finite = [...new Set(values.filter(Number.isFinite))];
    const pileAt = (end) => [end, finite.length > 0 ? countOf(end) : 0];
    return [
      { x, totals, side: 4, top: 1, left: 3, damaged, empty },
      () => {
        const piles = [...pileAt(Math.min(...finite)), ...pileAt(Math.max(...finite))];
        expect([...totals]).to.deep.equal([countOf(NaN), countOf(Infinity), unobserved, ...piles]);
        expect({ damaged: [...damaged], empty: [...empty] }).to.deep.equal(expected);
      },
    ];
  },
};
