/** Makes the reduced copies of a page. */
import { Pacer } from '../../../core/async/pacing.js';
import { entryCount, type NumericArray } from '../../../core/tensor.js';
import type { Draft } from '../../common/format.js';
import { decodeValues, Encoder, SLAB_ENTRIES, type Coding } from '../../common/values.js';
import { NUMBER_TYPES } from '../../storage/numbers.js';
import type { Staging } from '../../storage/staging.js';

export type Level = Pick<Draft, 'array' | 'gaps'>;

/** Where each of `count` cells begins among `length` entries, and where the last ends. */
function edgesOf(length: number, count: number): number[] {
  return Array.from({ length: count + 1 }, (_, cell) => Math.round((cell * length) / count));
}

interface Strip {
  values: NumericArray;
  gaps?: Uint8Array;
  /** The edges of the cells, across. */
  across: readonly number[];
  samples: number;
  /** Classes have no mean, so the first entry of a cell stands for it. */
  picks: boolean;
}

/** One row of cells, from rows `top` to `bottom` of a strip. A cell of nothing but gaps is NaN. */
function reduceRow(
  { values, gaps, across, samples, picks }: Strip,
  top: number,
  bottom: number,
  row: Float64Array,
): void {
  const columns = across[across.length - 1];
  for (let i = 0; i < row.length; i++) {
    const cell = Math.floor(i / samples);
    let [sum, count] = [0, 0];
    for (let y = top; y < bottom; y++) {
      for (let x = across[cell]; x < across[cell + 1] && !(picks && count > 0); x++) {
        const at = (y * columns + x) * samples + (i % samples);
        const value = Number(values[at]);
        if (Number.isNaN(value) || gaps?.[at]) continue;
        sum += value;
        count++;
      }
    }
    row[i] = sum / count;
  }
}

/** A level of so many rows and columns, from a larger one. */
export async function reduced(
  { array, gaps }: Level,
  [rows, columns]: readonly number[],
  coding: Coding & { picks: boolean },
  staging: Staging,
): Promise<Level> {
  const { signal } = staging;
  const { dtype, picks } = coding;
  const shape = [rows, columns, ...array.shape.slice(2)];
  const level = {
    array: await staging.spool({ shape, dtype }),
    gaps: gaps && (await staging.spool({ shape, dtype: 'uint8' })),
  };
  const [down, across] = [rows, columns].map((count, axis) => edgesOf(array.shape[axis], count));
  const rowsOf = (whole: readonly number[], first: number, end: number) => ({
    start: whole.map((_, axis) => (axis === 0 ? first : 0)),
    shape: whole.with(0, end - first),
  });
  const [samples, rowLength] = [shape.at(2) ?? 1, entryCount(shape.slice(1))];
  const step = Math.ceil((SLAB_ENTRIES * rows) / entryCount(array.shape));
  const pacer = new Pacer(signal);
  for (let first = 0; first < rows; first += step) {
    const end = Math.min(rows, first + step);
    const [from, to] = [rowsOf(array.shape, down[first], down[end]), rowsOf(shape, first, end)];
    const values = await decodeValues((await array.read(from)).data, coding, signal);
    const strip = { values, gaps: await gaps?.readBytes(from), across, samples, picks };
    const means = new Float64Array(entryCount(to.shape));
    for (let row = first; row < end; row++) {
      const target = means.subarray((row - first) * rowLength, (row - first + 1) * rowLength);
      reduceRow(strip, down[row] - down[first], down[row + 1] - down[first], target);
      if (pacer.due) await pacer.rest();
    }
    const bytes = new Uint8Array(means.length * NUMBER_TYPES[dtype].bytes);
    await new Encoder(coding).encode(means, bytes, signal);
    await level.array.writeBytes(to, bytes);
    await level.gaps?.writeBytes(
      to,
      new Uint8Array(means.length).map((_, i) => Number(Number.isNaN(means[i]))),
    );
  }
  return level;
}
