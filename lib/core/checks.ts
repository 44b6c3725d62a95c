/** Checks of options and their names. */
import { expected, TctvError } from './errors.js';

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + Number(a[i] !== b[j])));
    }
    above = row;
  }
  return above[b.length];
}

/** The name that a misspelt one most resembles. */
export function nearestName(name: string, known: readonly string[]): string {
  const typed = name.slice(0, 60).toLowerCase();
  const distance = (other: string): number =>
    other.toLowerCase().startsWith(typed) ? 0 : editDistance(typed, other.toLowerCase());
  return known.reduce((best, other) => (distance(other) < distance(best) ? other : best));
}

/** Refuses anything but an object whose keys are all known. */
export function checkOptionNames(options: unknown, known: readonly string[], call: string): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw expected('an object', `the options of ${call}`, options);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new TctvError(
      'UNKNOWN_OPTION',
      `${call} has no option "${unknown}". Did you mean "${nearestName(unknown, known)}"?`,
    );
  }
}

export function checkChoice<Choice extends string>(
  value: unknown,
  choices: readonly Choice[],
  name: string,
): Choice {
  const choice = choices.find((candidate) => candidate === value);
  if (choice === undefined) throw expected(`one of ${choices.join(', ')}`, name, value);
  return choice;
}

export function checkPositive(value: unknown, name: string): number {
  if (typeof value === 'number' && Number.isFinite(value) && value > 0) return value;
  throw expected('a positive number', name, value);
}

export function checkInteger(value: unknown, name: string, least: number, most = Infinity): number {
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= least && value <= most) {
    return value;
  }
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw expected(`an integer ${range}`, name, value);
}

/** Distinct axes of a tensor of the given order, sorted. */
export function checkDirections(value: unknown, order: number): number[] {
  const axes: unknown[] = Array.isArray(value) ? Array.from(value) : [];
  const isAxis = (axis: unknown): axis is number =>
    typeof axis === 'number' && Number.isInteger(axis) && axis >= 0 && axis < order;
  if (axes.length === 0 || !axes.every(isAxis) || new Set(axes).size < axes.length) {
    throw expected(`a list of distinct axes from 0 to ${order - 1}`, 'directions', value);
  }
  return axes.sort((a, b) => a - b);
}

export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined || signal instanceof AbortSignal) return signal;
  throw expected('an AbortSignal', 'signal', signal);
}
