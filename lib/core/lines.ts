import { entryCount } from './tensor.js';

/**
 * Visits the lines along the last axis of a small row-major box, without pausing. `position` has
 * one coordinate for each of the other axes, and is reused between visits.
 */
export function forEachLine(
  shape: readonly number[],
  visit: (offset: number, position: readonly number[]) => void,
): void {
  const last = shape.length - 1;
  const count = entryCount(shape);
  const position = new Array<number>(last).fill(0);
  for (let offset = 0; offset < count; offset += shape[last]) {
    visit(offset, position);
    for (let axis = last - 1; axis >= 0 && ++position[axis] === shape[axis]; axis--) {
      position[axis] = 0;
    }
  }
}

/** Where a position lies in an array with the given strides. Absent coordinates count as 0. */
export function offsetOf(position: readonly number[], strides: readonly number[]): number {
  let offset = 0;
  for (let axis = 0; axis < position.length; axis++) offset += position[axis] * strides[axis];
  return offset;
}

/** The position of an entry in a row-major box. */
export function positionOf(offset: number, shape: readonly number[]): number[] {
  return shape.map(
    (length, axis) => Math.floor(offset / entryCount(shape.slice(axis + 1))) % length,
  );
}
