/** What the page is given. This file is shared by Node and the browser. */

export type Range = readonly [least: number, greatest: number];

/** An axis of the data, of which the page may hold only some positions. */
export interface Axis {
  name: string;
  length: number;
  /** Where the positions held lie in the data, rising. */
  indices: number[];
  /** Each position has a level and a scale of its own, as bands do. */
  levelled?: boolean;
  /** The wavelength or the time of each position held. Dates are days since 1970. */
  coordinate?: { name: string; values: number[]; isDate?: boolean };
  /** What to call each position held, besides its index. */
  captions?: string[];
}

/** The values of one slice. */
export interface Scale {
  /** Its least and greatest. */
  extent: Range;
  /** The same without the extreme few: the ends of its colour bar. */
  shown: Range;
}

/** A value for each entry held. */
export interface Layer {
  /** Row-major 16-bit levels, deflated, in base64. levels.ts says what they stand for. */
  levels: string;
  /** For each slice. Null where it has no values. */
  scales: (Scale | null)[];
  /** Whether all its values are integers. */
  isWhole: boolean;
}

export const FLAG = { none: 0, outlier: 1, left: 2 };

/** How much a picture changed, as shares. A picture is a slice, or those of all the colour channels. */
export interface Change {
  /** Of its entries, those that were filled. */
  filled: number;
  /** The root mean square change of its observed entries, over their standard deviation. */
  removed: number;
}

/** Iterations from one start of the solver. */
export interface Stage {
  iterations: number[];
  residuals: number[];
}

export interface Payload {
  title: string;
  summary: string;
  task: 'complete' | 'denoise';
  axes: Axis[];
  /** Whether axis 2 starts with red, green and blue. */
  colour: boolean;
  /** Whether such data is usually seen in grey. */
  grey: boolean;
  /** Its levels are on the scales of `after`. */
  before: Omit<Layer, 'scales'>;
  after: Layer;
  /** The expected error of each filled entry. */
  uncertainty?: Layer;
  /** A byte of FLAG for each entry, packed as levels are. */
  flags: string;
  /** For each picture held, in row-major order. */
  changes: Change[];
  /** Its standard deviation in each band, which lie along `axis`, by rising wavelength or number. */
  noise?: { axis: number; name: string; bands: number[]; places: number[]; levels: number[] };
  convergence: { stages: Stage[]; tolerance: number };
  methods: { name: string; seconds: number; weight?: number }[];
  facts: [name: string, value: string][];
  warnings: string[];
}

export function sizeOf({ filled, removed }: Change): number {
  return filled + removed;
}

/** The count of the entries held on some axes. */
export function heldOn(axes: readonly Axis[]): number {
  return axes.reduce((count, { indices }) => count * indices.length, 1);
}

export function formatNumber(value: number, digits = 3): string {
  const rounded = Number(value.toPrecision(digits));
  return rounded !== 0 && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}

export function formatDate(days: number): string {
  const date = new Date(Math.round(days * 1440) * 60_000);
  if (Number.isNaN(date.getTime())) return formatNumber(days, 7);
  return date.toISOString().slice(0, -8).replace('T00:00', '').replace('T', ' ');
}
