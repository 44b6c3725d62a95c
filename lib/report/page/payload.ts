/** What the page is given. This file is shared by Node and the browser. */

/** Values travel as 16-bit levels. This one marks a gap; those below it span `Payload.coded`. */
export const GAP_LEVEL = 0xffff;

export type Range = readonly [least: number, greatest: number];

/** An axis of the data, of which the page holds `count` evenly spaced positions. */
export interface Axis {
  name: string;
  length: number;
  count: number;
  /** The wavelength at each position held. */
  wavelengths?: number[];
}

export interface Payload {
  title: string;
  summary: string;
  axes: Axis[];
  /** Whether axis 2 starts with red, green and blue. */
  colour: boolean;
  coded: Range;
  /** The values drawn as black and as white. */
  shown: Range;
  /** Row-major, deflated, in base64: the levels before and after, and a byte set at each outlier. */
  before: string;
  after: string;
  outliers?: string;
  /** The same for a byte at each entry: its expected error, of which 255 stands for `most`. */
  uncertainty?: { levels: string; most: number };
  /** Its standard deviation in each band, by rising wavelength or number. */
  noise?: { axis: string; places: number[]; levels: number[] };
  convergence: { iterations: number[]; residuals: number[]; tolerance: number };
  facts: [name: string, value: string][];
  warnings: string[];
}

/** The index, in the data, of one of the positions held. */
export function indexInData(
  { length, count }: Pick<Axis, 'length' | 'count'>,
  held: number,
): number {
  return Math.floor(((held + 0.5) * length) / count);
}

export function formatNumber(value: number, digits = 3): string {
  const rounded = Number(value.toPrecision(digits));
  return rounded !== 0 && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}
