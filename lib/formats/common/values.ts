/** Between stored numbers and the values that they stand for. */
import { TctvError } from '../../core/errors.js';
import { copyNumbers, FLOAT32_MAX } from '../../core/floats.js';
import { CHUNK, inChunks, nextTurn } from '../../core/async/pacing.js';
import { borrowRoom } from '../../core/room.js';
import type { FloatArray, NumericArray } from '../../core/tensor.js';
import { slabs, wholeWindow, type Source } from '../../core/window.js';
import {
  dtypeOf,
  includesType,
  isFloat,
  NUMBER_TYPES,
  toHalf,
  viewOf,
  type Dtype,
  type NumberArray,
} from '../storage/numbers.js';
import type { Metadata } from './metadata.js';

/** How stored numbers stand for values. */
export type Coding = Pick<Metadata, 'dtype' | 'nodata' | 'otherNodata' | 'validRange' | 'scaling'>;

/** Entries that are read or converted at a time. More would need more memory, and save little. */
export const SLAB_ENTRIES = 1 << 20;

/** Visits numbers of any type as doubles, a chunk at a time. The visitor may change its copy. */
export async function forEachChunk(
  data: NumericArray,
  visit: (values: Float64Array, begin: number) => void,
  signal?: AbortSignal,
): Promise<void> {
  using room = borrowRoom();
  const buffer = new Float64Array(room.bytes.buffer, 0, CHUNK);
  await inChunks(
    data.length,
    (begin, end) => {
      visit(copyNumbers(data.subarray(begin, end), buffer), begin);
    },
    signal,
  );
}

/** The stored numbers that mean "no data", as a closed interval. */
function gapInterval({ dtype, nodata = NaN }: Coding): [number, number] {
  if (dtype !== 'float32') return [nodata, nodata];
  // Headers give the extreme float32 to as few as six digits.
  if (Math.abs(Math.abs(nodata) / FLOAT32_MAX - 1) < 1e-5) {
    const near = FLOAT32_MAX * (1 - 1e-5);
    return nodata < 0 ? [-FLOAT32_MAX, -near] : [near, FLOAT32_MAX];
  }
  return [Math.fround(nodata), Math.fround(nodata)];
}

/** Whether stored numbers differ from the values that they stand for. */
export function isCoded(coding: Partial<Coding>): boolean {
  return (coding.nodata ?? coding.otherNodata ?? coding.validRange ?? coding.scaling) !== undefined;
}

function hideBetween(values: FloatArray, from: number, to: number): void {
  for (let i = 0; i < values.length; i++) if (values[i] <= to && values[i] >= from) values[i] = NaN;
}

function rescale(values: FloatArray, slope: number, intercept: number): void {
  for (let i = 0; i < values.length; i++) values[i] = slope * values[i] + intercept;
}

/** Applies the no-data value and the scaling, in place where the type allows. */
export async function decodeValues(
  stored: NumericArray,
  coding: Coding,
  signal?: AbortSignal,
): Promise<NumericArray> {
  if (!isCoded(coding)) return stored;
  const { slope, intercept } = coding.scaling ?? { slope: 1, intercept: 0 };
  const [from, to] = gapInterval(coding);
  const { otherNodata = [], validRange: [least, most] = [-Infinity, Infinity] } = coding;
  const Floats =
    !coding.scaling && includesType('float32', coding.dtype) ? Float32Array : Float64Array;
  const result = stored instanceof Floats ? stored : new Floats(stored.length);
  const decode = (begin: number, end: number): void => {
    const part = result.subarray(begin, end);
    if (result !== stored) copyNumbers(stored.subarray(begin, end), part);
    if (coding.nodata !== undefined) hideBetween(part, from, to);
    for (const mark of otherNodata) hideBetween(part, mark, mark);
    if (coding.validRange)
      for (let i = 0; i < part.length; i++) if (part[i] < least || part[i] > most) part[i] = NaN;
    if (coding.scaling) rescale(part, slope, intercept);
  };
  await inChunks(stored.length, decode, signal);
  return result;
}

/** The next stored number, for a true value that would otherwise read as a gap. */
function nextStored(value: number, dtype: Dtype, upwards: boolean): number {
  const step = isFloat(dtype) ? Math.max(Math.abs(value) * 2 ** -23, 2 ** -126) : 1;
  return value + (upwards ? 1 : -1) * Math.max(step, Math.abs(value) * Number.EPSILON);
}

/** Gives the count of the values that it clamped, or −1 at a NaN. Math.round is several times slower. */
function roundInto(to: NumberArray, from: FloatArray, least: number, most: number): number {
  let clamped = 0;
  for (let i = 0; i < from.length; i++) {
    const value = Math.floor(from[i] + 0.5);
    if (value >= least && value <= most) to[i] = value;
    else if (Number.isNaN(value)) return -1;
    else {
      to[i] = value < least ? least : most;
      clamped++;
    }
  }
  return clamped;
}

/** Turns values into stored numbers, and counts those that do not fit. */
export class Encoder {
  clamped = 0;
  /** NaN for which the output has no mark. */
  lostGaps = 0;

  constructor(private readonly coding: Coding) {}

  /** The error for `lostGaps`. */
  refusal(path: string): TctvError {
    return new TctvError(
      'CANNOT_WRITE',
      `Cannot write ${path}: the data has gaps, which ${this.coding.dtype} cannot mark. Write floating point.`,
    );
  }

  /** Fills `bytes`, which has room for exactly `data`. */
  async encode(data: NumericArray, bytes: Uint8Array, signal?: AbortSignal): Promise<void> {
    const { dtype } = this.coding;
    if (dtypeOf(data) === dtype && !isCoded(this.coding)) {
      bytes.set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
      return;
    }
    const stored = viewOf(bytes, dtype);
    const { least, most } = NUMBER_TYPES[dtype];
    const isPlain = !isFloat(dtype) && !isCoded(this.coding);
    const store = (values: Float64Array, begin: number): void => {
      if (stored instanceof BigInt64Array || stored instanceof BigUint64Array) {
        this.quantise(values);
        // The greatest integers, which often mark gaps, round up to a double that would wrap round.
        const beyond = dtype === 'int64' ? 2 ** 63 : 2 ** 64;
        for (let i = 0; i < values.length; i++)
          stored[begin + i] = values[i] < beyond ? BigInt(values[i]) : BigInt(beyond) - 1n;
        return;
      }
      const clamped = isPlain ? roundInto(stored.subarray(begin), values, least, most) : -1;
      if (clamped >= 0) return void (this.clamped += clamped);
      this.quantise(values);
      stored.set(dtype === 'float16' ? values.map(toHalf) : values, begin);
    };
    await forEachChunk(data, store, signal);
  }

  private quantise(values: Float64Array): void {
    const { dtype, nodata = NaN, otherNodata = [], validRange, scaling } = this.coding;
    const { slope, intercept } = scaling ?? { slope: 1, intercept: 0 };
    const type = NUMBER_TYPES[dtype];
    const least = Math.max(type.least, validRange?.[0] ?? -Infinity);
    const most = Math.min(type.most, validRange?.[1] ?? Infinity);
    const rounds = !isFloat(dtype);
    const single = dtype === 'float32';
    const within = Math.min(type.most, Math.max(type.least, nodata));
    const gap = single && Number.isFinite(nodata) ? Math.fround(within) : nodata;
    for (let i = 0; i < values.length; i++) {
      let value = scaling ? (values[i] - intercept) / slope : values[i];
      if (Number.isNaN(value)) {
        const lost = rounds && Number.isNaN(gap);
        this.lostGaps += Number(lost);
        values[i] = lost ? 0 : gap;
        continue;
      }
      if (rounds) value = Math.round(value);
      if ((value < least || value > most) && (rounds || Number.isFinite(value))) {
        value = value < least ? least : most;
        this.clamped++;
      }
      if (single) value = Math.fround(value);
      const upwards = value === least || (value <= 0 && value !== most);
      while (value === gap || (otherNodata.length > 0 && otherNodata.includes(value))) {
        if (!Number.isFinite(value)) break;
        value = nextStored(value, dtype, upwards);
      }
      values[i] = value;
    }
  }
}

/** The bytes of the one stored number that marks a gap. */
export async function encodedGap(dtype: Dtype, nodata?: number): Promise<Buffer> {
  const bytes = Buffer.alloc(NUMBER_TYPES[dtype].bytes);
  await new Encoder({ dtype, nodata }).encode(Float64Array.of(NaN), bytes);
  return bytes;
}

export interface Survey {
  hasGaps: boolean;
  /** The number of NaN. */
  gaps: number;
  /** The least and greatest finite value; [0, 0] if there is none. */
  range: [number, number];
}

/** What `checkOutput` needs to know about the values, found in bounded memory. */
export async function surveyValues(source: Source, signal?: AbortSignal): Promise<Survey> {
  const survey = { gaps: 0, range: [Infinity, -Infinity] };
  const visit = (values: Float64Array): void => {
    let [least, most] = survey.range;
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (Number.isFinite(value)) {
        if (value < least) least = value;
        if (value > most) most = value;
      } else if (Number.isNaN(value)) survey.gaps++;
    }
    survey.range = [least, most];
  };
  using room = borrowRoom();
  for (const slab of slabs(wholeWindow(source.shape), SLAB_ENTRIES)) {
    await forEachChunk((await source.read(slab, room.bytes)).data, visit, signal);
    await nextTurn(signal);
  }
  const {
    gaps,
    range: [least, most],
  } = survey;
  return { hasGaps: gaps > 0, gaps, range: least <= most ? [least, most] : [0, 0] };
}
