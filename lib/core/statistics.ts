/** Summaries of short lists, such as one number for each slice. */

// Lists of several types pass through here, over which V8 iterates several times slower than it indexes.
type Numbers = readonly number[] | Float64Array;

export function sum(values: Numbers): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function mean(values: Numbers): number {
  return sum(values) / values.length;
}

export function geometricMean(values: Numbers): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += Math.log(values[i]);
  return Math.exp(total / values.length);
}

export function largest(values: Numbers): number {
  let most = -Infinity;
  for (let i = 0; i < values.length; i++) most = Math.max(most, values[i]);
  return most;
}

/** The upper of the two middle values, where there are two. NaN for an empty list. */
export function median(values: Numbers): number {
  return values.length === 0 ? NaN : new Float64Array(values).sort()[values.length >> 1];
}

/** Where a probe falls among so many places. Any first few probes are evenly spread, and follow no period. */
export function probePlace(probe: number, places: number): number {
  return Math.floor(((probe * Math.SQRT2) % 1) * places);
}

/** The indices of the values, from the least value to the greatest. */
export function sortingOrder(values: readonly number[]): number[] {
  return values.map((_, index) => index).sort((a, b) => values[a] - values[b]);
}

export function rootMeanSquare(values: Numbers): number {
  const unit = Math.max(largest(values), 0) || 1; // so that no choice of units overflows
  return unit * Math.sqrt(mean(values.map((value) => (value / unit) ** 2)));
}

/** Rises smoothly from 0 at `from` to 1 at `to`, which may be the lesser. 0 for NaN. */
export function smoothstep(value: number, [from, to]: readonly [number, number]): number {
  const t = Math.min(1, Math.max(0, (value - from) / (to - from))) || 0;
  return t * t * (3 - 2 * t);
}
