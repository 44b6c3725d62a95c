/** Values travel as 16-bit levels. This file is shared by Node and the browser. */
import type { Scale } from './payload.js';

export const GAP_LEVEL = 0xffff;

/** In the input: the result's value. It lets the observed entries of a completion compress away. */
export const SAME_LEVEL = 0xfffe;

const TOP_LEVEL = 0xfffd;

/** Levels are nearly even within this many shown ranges. More holds spikes finer, and the rest coarser. */
const EVEN_REACH = 4;

/**
 * The levels of one slice. They are even in the inverse hyperbolic sine of the value, so they
 * reach any spike without clamping it, and still resolve the picture.
 */
export class Levels {
  readonly #centre: number;
  readonly #reach: number;
  readonly #first: number;
  readonly #step: number;

  constructor({ extent: [least, greatest], shown: [low, high] }: Scale) {
    this.#centre = low / 2 + high / 2;
    this.#reach = EVEN_REACH * (high - low || greatest - least) || 1;
    this.#first = this.#compress(least);
    this.#step = (this.#compress(greatest) - this.#first) / TOP_LEVEL;
  }

  levelOf(value: number): number {
    return Math.round((this.#compress(value) - this.#first) / this.#step) || 0;
  }

  valueOf(level: number): number {
    return this.#centre + this.#reach * Math.sinh(this.#first + level * this.#step);
  }

  /** The distance between the levels round a value. 0 in a constant slice. */
  spacingAt(value: number): number {
    return this.#step * Math.hypot(this.#reach, value - this.#centre);
  }

  #compress(value: number): number {
    return Math.asinh((value - this.#centre) / this.#reach);
  }
}

/** Writes a value down to the digit whose unit is the least power of ten that reaches `spacing`. */
export function formatRounded(value: number, spacing: number): string {
  if (spacing === 0) return String(Number(value.toPrecision(7)));
  const last = Math.ceil(Math.log10(spacing));
  const rounded = Math.round(value / 10 ** last) * 10 ** last || 0;
  if (last <= 0 && last >= -7) return rounded.toFixed(-last);
  if (rounded === 0) return '0';
  return rounded.toExponential(Math.max(0, Math.floor(Math.log10(Math.abs(rounded))) - last));
}

/** The spacing that writes a number of some size to about three digits, and whole below a million. */
export function roughSpacing(size: number): number {
  return Math.min(size / 1000, size < 1e6 ? 1 : Infinity);
}
