/** What a sample of the gaps says of their shapes. */
import { inChunks, Pacer } from '../../../core/pacing.js';
import { sliceCount, stridesOf } from '../../../core/tensor.js';
import type { Scene } from '../../scene.js';
import { isTable } from '../table.js';
import { SORT, SORTS, type Census, type Sort } from './census.js';
import { framesOf } from './frames.js';

export interface SortOfGaps {
  /** Of all the tile's entries. */
  share: number;
  /** They touch in the plane more than chance would have them. */
  clustered: boolean;
  /** The trailing axes along which they are lost as a whole. */
  tied: number[];
  /** If they are separate rows or columns, the axis that those run along. */
  along?: number;
}

export interface Shapes {
  /** Places in the stack of gaps that are to be filled, spread evenly. */
  places: number[];
  sorts: SortOfGaps[];
  /** Many gaps have no observed neighbour in their slice, and not by chance. */
  wide: boolean;
  /** They are wide, and many are far from any, unlike those of a scratch. */
  deep: boolean;
  /** Some lost slices lie between no others. */
  extrapolates: boolean;
}

/** The gaps that are wanted, and the most entries that are tried for them. */
const PROBES = { gaps: 4000, most: 400_000 };

/** A gap's neighbour is a gap this much more often than chance says, and by so many errors. */
const CLUSTERED = { excess: 0.08, errors: 5 };

/** Along a tied axis, it is at most this share as often observed. */
const TIED = 0.1;

/** Empty pixels up to this many times what chance gives are no sort of their own. */
const BY_CHANCE = 1.3;

/** The share of the gaps, beyond chance, that have no observed neighbour if they are wide. */
const WIDE = 0.12;

/** Gaps are deep if this share of them has no observation within this reach. */
const DEEP = { reach: 4, share: 0.05 };

/** A number in [0, 1) that has no pattern in its argument. */
export function scatter(index: number): number {
  const mixed = Math.imul(index ^ (index >>> 15) ^ 0x5bd1e995, 0x2c1b3c6d);
  const more = Math.imul(mixed ^ (mixed >>> 12), 0x297a2d39);
  return ((more ^ (more >>> 15)) >>> 0) / 2 ** 32;
}

/** The distance between neighbours along each axis of a stack. */
export function stepsOf(shape: readonly number[]): number[] {
  return [shape[1], 1, ...stridesOf(shape.slice(2)).map((stride) => stride * shape[0] * shape[1])];
}

/** Whether the entry at a place in the stack is a gap that is to be filled. */
export function gapTest({ data, shape, tile: { left } }: Scene): (place: number) => boolean {
  const [plane, slices] = [shape[0] * shape[1], sliceCount(shape)];
  return (place) =>
    Number.isNaN(data[place]) && !left?.flags[(place % plane) * slices + Math.floor(place / plane)];
}

async function sampleGaps(scene: Scene): Promise<{ places: number[]; probes: number }> {
  const { data, rate, tile } = scene;
  const share = Math.max(1 - rate - (tile.left?.count ?? 0) / data.length, 1 / data.length);
  const probes = Math.ceil(Math.min(data.length, PROBES.most, PROBES.gaps / share));
  const isGap = gapTest(scene);
  const places: number[] = [];
  await inChunks(probes, (begin, end) => {
    for (let probe = begin; probe < end; probe++) {
      const place = Math.floor(((probe + scatter(probe)) * data.length) / probes);
      if (isGap(place)) places.push(place);
    }
  });
  return { places, probes };
}

/** `chance` is the share that they have of the entries that could be such gaps. */
function describe(
  { shape, data }: Scene,
  census: Census,
  sort: Sort,
  places: number[],
  chance: number,
): Omit<SortOfGaps, 'share'> {
  const observedBeside = stepsOf(shape).map((step, axis) => {
    const beside = places
      .filter((place) => Math.floor(place / step) % shape[axis] < shape[axis] - 1)
      .map((place) => place + step)
      .filter((place) => census.sortAt(place) >= sort);
    const apart = beside.filter(
      (place) => !Number.isNaN(data[place]) || census.sortAt(place) !== sort,
    ).length;
    const expected = beside.length * (1 - chance);
    return expected - apart > CLUSTERED.errors * Math.sqrt(expected * chance + 1)
      ? apart / expected
      : 1;
  });
  const tied = [...shape.keys()].filter(
    (axis) => axis >= 2 && (sort === SORT.pixel || observedBeside[axis] < TIED),
  );
  const clustered = observedBeside.some(
    (ratio, axis) => !tied.includes(axis) && ratio < 1 - CLUSTERED.excess,
  );
  const along = [0, 1].find(
    (axis) => observedBeside[axis] < TIED && observedBeside[1 - axis] > 1 - 2 * TIED,
  );
  return { clustered, tied, along };
}

function isEnclosed({ shape, data }: Scene, place: number, reach: number): boolean {
  const rows = shape[0];
  const columns = shape[1];
  const row = Math.floor(place / columns) % rows;
  const column = place % columns;
  for (let i = -Math.min(reach, row); i <= Math.min(reach, rows - 1 - row); i++) {
    for (let j = -Math.min(reach, column); j <= Math.min(reach, columns - 1 - column); j++) {
      if (!Number.isNaN(data[place + i * columns + j])) return false;
    }
  }
  return true;
}

export async function shapesOf(scene: Scene, census: Census): Promise<Shapes> {
  const { places, probes } = await sampleGaps(scene);
  let room = 1 - (scene.tile.left?.count ?? 0) / scene.data.length;
  const chance = (places.length / probes / room) ** 8;
  const sorts = await new Pacer().map(SORTS.length, (index) => {
    const sort = SORTS[index];
    const own = places.filter((place) => census.sortAt(place) === sort);
    const share = own.length / probes;
    const found = describe(scene, census, sort, own, Math.min(1, share / room));
    room -= share;
    return {
      share,
      ...found,
      clustered:
        share > 0 &&
        (found.clustered ||
          sort === SORT.slice ||
          (sort === SORT.entry && Boolean(scene.foreseen?.size))),
    };
  });
  // Scattered gaps empty some pixels by chance.
  const [pixels, entries] = [sorts[SORT.pixel], sorts[SORT.entry]];
  if (
    !pixels.clustered &&
    pixels.share <
      BY_CHANCE * (pixels.share + entries.share) ** sliceCount(scene.shape) + 1 / PROBES.gaps
  )
    [pixels.share, entries.share] = [0, pixels.share + entries.share];
  const shareWithin = (reach: number): number =>
    places.filter((place) => isEnclosed(scene, place, reach)).length / places.length;
  const wide =
    isTable(scene) ||
    Boolean(scene.foreseen?.size) ||
    sorts[SORT.slice].share > 0 ||
    (sorts.some(({ clustered }) => clustered) && shareWithin(1) - chance > WIDE);
  const extrapolates = sorts[SORT.slice].share > 0 && framesOf(scene, census).outlying().size > 0;
  return { places, sorts, wide, deep: wide && shareWithin(DEEP.reach) > DEEP.share, extrapolates };
}
