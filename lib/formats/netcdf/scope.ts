/** Which variable a name means in a file with groups, after section 2.7 of the CF conventions. */
import { posix } from 'node:path';
import { lastName, type Entry } from './catalogue.js';

type Named = Pick<Entry, 'name'>;

function groupOf(name: string): string {
  return posix.dirname(`/${name}`);
}

/** A path, from the root or from the referrer's group, or else the nearest of that name above it. */
export function referredTo<Found extends Named>(
  reference: string,
  referrer: string,
  all: readonly Found[],
): Found | undefined {
  for (let group = groupOf(referrer); ; group = posix.dirname(group)) {
    const path = posix.resolve(group, reference).slice(1);
    const found = all.find(({ name }) => name === path);
    if (found || group === '/' || reference.includes('/')) return found;
  }
}

/**
 * The coordinates of a dimension, which is named with the group that declares it: the nearest above
 * the variable or, `sideways`, the shallowest in any group that shares the dimension.
 */
export function coordinatesFor(
  dimension: string,
  variable: string,
  entries: readonly Entry[],
  sideways: boolean,
): Entry | undefined {
  const lists = entries.filter(({ shape }) => shape.length === 1);
  if (!sideways) return lists.find(({ name }) => name === dimension);
  const candidates = lists.filter(
    ({ name, dimensions }) =>
      name === dimension || (lastName(name) === lastName(dimension) && dimensions[0] === dimension),
  );
  const depth = ({ name }: Named): number => name.split('/').length;
  return (
    referredTo(lastName(dimension), variable, candidates) ??
    candidates.sort((a, b) => depth(a) - depth(b)).at(0)
  );
}

/** The grid mapping of a variable. Of several, as in `a: x y b: lat lon`, that of its own dimensions. */
export function mappingOf<Found extends Named>(
  { name, attributes, dimensions }: Entry,
  all: readonly Found[],
): Found | undefined {
  if (typeof attributes.grid_mapping !== 'string') return undefined;
  const listed = attributes.grid_mapping
    .trim()
    .split(/\s+(?=\S+:)/)
    .map((part) => part.split(/[:\s]+/));
  const isOwn = (coordinate: string): boolean =>
    dimensions.map(lastName).includes(lastName(coordinate));
  const [reference] = listed.find((words) => words.slice(1).some(isOwn)) ?? listed[0];
  // Some products put it where the conventions would not look, which is safe while it has no namesake.
  const namesakes = all.filter((it) => lastName(it.name) === lastName(reference));
  return referredTo(reference, name, all) ?? (namesakes.length === 1 ? namesakes[0] : undefined);
}
