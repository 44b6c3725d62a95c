/** What a sample of the gaps says of their shapes. */
import { inChunks, Pacer } from '../../../core/async/pacing.js';
import { sliceCount } from '../../../core/tensor.js';
import type { LoadedTile } from '../../loaded.js';
import { plainNoise } from '../damage/noise/nugget.js';
import type { GapPattern, Gaps } from '../model.js';
import { isTable } from '../table.js';
import {
  CLUSTERED,
  DEEP,
  DENSE_RATE,
  EMPTY_BY_CHANCE,
  FEW_GAPS,
  GAP_PROBES,
  SPECTRUM,
  TIED,
  WIDE,
} from '../tuning.js';
import { stackStrides } from '../view.js';
import { GAP, GAP_TYPES, type GapCounts, type GapType } from './counts.js';
import { Frames } from './frames.js';

/** Some of the gaps that are to be filled, spread evenly. */
export interface GapSample {
  /** In the stack. */
  places: number[];
  /** The share of all entries that each stands for. */
  share: number;
}

export type GapShapes = Omit<Gaps, 'noise' | 'dense'>;

/** A number in [0, 1) that has no pattern in its argument. */
export function scatter(index: number): number {
  const mixed = Math.imul(index ^ (index >>> 15) ^ 0x5bd1e995, 0x2c1b3c6d);
  const more = Math.imul(mixed ^ (mixed >>> 12), 0x297a2d39);
  return ((more ^ (more >>> 15)) >>> 0) / 2 ** 32;
}

/** Whether the entry at a place in the stack is a gap that is to be filled. */
export function gapTest({ data, shape, given: { left } }: LoadedTile): (place: number) => boolean {
  const [plane, slices] = [shape[0] * shape[1], sliceCount(shape)];
  return (place) =>
    Number.isNaN(data[place]) && !left?.flags[(place % plane) * slices + Math.floor(place / plane)];
}

export async function sampleGaps(tile: LoadedTile, { rate }: GapCounts): Promise<GapSample> {
  const { data, given } = tile;
  const wanted = Math.round((1 - rate) * data.length) - (given.left?.count ?? 0);
  const isGap = gapTest(tile);
  const places: number[] = [];
  if (wanted <= 0) return { places, share: 0 };
  const probes = Math.ceil((GAP_PROBES.gaps * data.length) / wanted);
  if (probes < Math.min(data.length, GAP_PROBES.most)) {
    await inChunks(probes, (begin, end) => {
      for (let probe = begin; probe < end; probe++) {
        const place = Math.floor(((probe + scatter(probe)) * data.length) / probes);
        if (isGap(place)) places.push(place);
      }
    });
  } else {
    // Probes could miss so few.
    let seen = 0;
    await inChunks(data.length, (begin, end) => {
      for (let place = begin; place < end; place++) {
        if (!Number.isNaN(data[place]) || !isGap(place)) continue;
        if (scatter(seen++) * wanted < GAP_PROBES.gaps) places.push(place);
      }
    });
  }
  return { places, share: wanted / data.length / places.length };
}

/** `chance` is the share that they have of the entries that could be such gaps. */
function describe(
  { shape, data }: LoadedTile,
  counts: GapCounts,
  type: GapType,
  places: number[],
  chance: number,
): Omit<GapPattern, 'share'> {
  const observedBeside = stackStrides(shape).map((step, axis) => {
    const beside = places
      .filter((place) => Math.floor(place / step) % shape[axis] < shape[axis] - 1)
      .map((place) => place + step)
      .filter((place) => counts.typeAt(place) >= type);
    const apart = beside.filter(
      (place) => !Number.isNaN(data[place]) || counts.typeAt(place) !== type,
    ).length;
    const expected = beside.length * (1 - chance);
    return expected - apart > CLUSTERED.errors * Math.sqrt(expected * chance + 1)
      ? apart / expected
      : 1;
  });
  const tied = [...shape.keys()].filter(
    (axis) => axis >= 2 && (type === GAP.pixel || observedBeside[axis] < TIED),
  );
  const clustered = observedBeside.some(
    (ratio, axis) => !tied.includes(axis) && ratio < 1 - CLUSTERED.excess,
  );
  const along = [0, 1].find(
    (axis) => observedBeside[axis] < TIED && observedBeside[1 - axis] > 1 - 2 * TIED,
  );
  return { clustered, tied, along };
}

function isEnclosed({ shape, data }: LoadedTile, place: number, reach: number): boolean {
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

/** All but what depends on the noise. */
export async function shapesOfGaps(
  tile: LoadedTile,
  counts: GapCounts,
  { places, share: each }: GapSample,
): Promise<GapShapes> {
  const missing = places.length * each;
  let room = 1 - (tile.given.left?.count ?? 0) / tile.data.length;
  const chance = (missing / room) ** 8;
  const hasUnseen = counts.seenElsewhere.size > 0;
  const types = await new Pacer().map(GAP_TYPES.length, (index) => {
    const type = GAP_TYPES[index];
    const own = places.filter((place) => counts.typeAt(place) === type);
    const share = own.length * each;
    const found = describe(tile, counts, type, own, Math.min(1, share / room));
    room -= share;
    return {
      share,
      ...found,
      clustered:
        share > 0 && (found.clustered || type === GAP.slice || (type === GAP.entry && hasUnseen)),
    };
  });
  // Scattered gaps empty some pixels by chance.
  const [pixels, entries] = [types[GAP.pixel], types[GAP.entry]];
  if (
    !pixels.clustered &&
    pixels.share <
      EMPTY_BY_CHANCE * (pixels.share + entries.share) ** sliceCount(tile.shape) +
        1 / GAP_PROBES.gaps
  )
    [pixels.share, entries.share] = [0, pixels.share + entries.share];
  const shareWithin = (reach: number): number =>
    places.filter((place) => isEnclosed(tile, place, reach)).length / places.length;
  const hasLost = types[GAP.slice].share > 0;
  const scattered = !types.some(({ clustered }) => clustered);
  const wide =
    isTable(tile) || hasUnseen || hasLost || (!scattered && shareWithin(1) - chance > WIDE);
  const isFew =
    missing < FEW_GAPS && entries.share > pixels.share && sliceCount(tile.shape) >= SPECTRUM;
  return {
    types,
    scattered,
    wide,
    deep: wide && shareWithin(DEEP.reach) > DEEP.share,
    predictable: wide || isFew,
    extrapolated: hasLost && new Frames(tile, counts).beyond().length > 0,
    rate: counts.rate,
  };
}

export async function describeGaps(
  tile: LoadedTile,
  counts: GapCounts,
  sample: GapSample,
): Promise<Gaps> {
  const shapes = await shapesOfGaps(tile, counts, sample);
  const { scattered, predictable, rate } = shapes;
  const noise = await plainNoise({ ...tile, rate });
  return {
    ...shapes,
    noise,
    dense: scattered && !predictable && noise === 0 && rate >= DENSE_RATE,
  };
}
