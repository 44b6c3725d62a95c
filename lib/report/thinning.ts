/** Decides which positions of each axis the page holds. */
import { entryCount, type Kind } from '../core/tensor.js';
import { positionOf } from '../core/window.js';
import { axesWith, PROFILES } from '../models/adaptive/profile.js';
import { measureChanges } from './changes.js';
import { heldOn, sizeOf, type Axis } from './page/payload.js';
import { readSample, type Sources } from './sample.js';

/** At worst 4.2 bytes each, and a third more in base64: 8.4 MB of 10. */
const MAX_ENTRIES = 1_500_000;

/** More positions on one axis than a screen has pixels would add nothing. */
const MAX_COUNT = 2048;

/** Below `pixels` a picture says little, so slices are dropped instead. Each slice costs 200 bytes. */
const PAGE = { pixels: 160 * 160, slices: 2048 };

/** The same for the search for the pictures that changed most, which must miss few. */
const SEARCH = { pixels: 16 * 16, slices: Infinity };

/** The share of an axis's positions that may leave their even places for those that changed most. */
const MOVED_SHARE = 0.25;

/** How many slices make a picture: those of the colour channels, or one. */
export function channelsOf(axes: readonly Pick<Axis, 'name' | 'length'>[]): number {
  const { name, length = 1 } = axes.at(2) ?? {};
  return name === 'channel' && (length === 3 || length === 4) ? length : 1;
}

/** The first of the axes along which pictures follow each other. */
function firstSliding(axes: readonly Pick<Axis, 'name' | 'length'>[]): number {
  return channelsOf(axes) > 1 ? 3 : 2;
}

/** The middles of `count` equal stretches. */
export function evenIndices(length: number, count: number): number[] {
  return Array.from({ length: count }, (_, held) => Math.floor(((held + 0.5) * length) / count));
}

/** Lowers the greatest count, a little at a time, until their product is at most `limit`. */
function thinned(counts: readonly number[], limit: number): number[] {
  const lower = [...counts];
  while (entryCount(lower) > limit) {
    const longest = lower.indexOf(Math.max(...lower));
    lower[longest] = Math.floor(lower[longest] * 0.98);
  }
  return lower;
}

/** Names the axes, and spaces as many positions on each as the page can hold. */
export function evenAxes(shape: readonly number[], kind: Kind, limits = PAGE): Axis[] {
  const trailingNames = PROFILES[kind].labels?.find(({ length }) => length === shape.length - 2);
  const names = ['row', 'column', ...(trailingNames ?? [])];
  const levelled = axesWith('levelled', kind, shape.length);
  const axes = shape.map((length, axis) => ({
    name: names.at(axis) ?? `axis ${axis}`,
    length,
    levelled: levelled.includes(axis),
  }));

  const most = shape.map((length) => Math.min(length, MAX_COUNT));
  const pixels = Math.max(limits.pixels, MAX_ENTRIES / entryCount(most.slice(2)));
  const shrink = Math.min(1, Math.sqrt(pixels / (most[0] * most[1])));
  const plane = thinned([Math.ceil(most[0] * shrink), Math.ceil(most[1] * shrink)], pixels);

  const first = firstSliding(axes);
  const pictures = Math.min(limits.slices, MAX_ENTRIES / entryCount(plane)) / channelsOf(axes);
  const counts = [...plane, ...most.slice(2, first), ...thinned(most.slice(first), pictures)];
  return axes.map((axis, at) => ({ ...axis, indices: evenIndices(axis.length, counts[at]) }));
}

/** Each of the first of `wanted` takes the place of the index held in its stretch of the axis. */
function favouring(axis: Axis, wanted: readonly number[]): Axis {
  const indices = [...axis.indices];
  const moved = new Set<number>();
  const stretchOf = (index: number): number =>
    axis.indices.findLastIndex((held, at) => at === 0 || held <= index);
  for (const index of wanted) {
    if (moved.size >= Math.ceil(MOVED_SHARE * indices.length)) break;
    const stretch = stretchOf(index);
    if (moved.has(stretch)) continue;
    moved.add(stretch);
    indices[stretch] = index;
  }
  return { ...axis, indices };
}

/** Where the page cannot hold every band, date or view, it holds those that changed most. */
export async function chooseAxes(sources: Sources, kind: Kind): Promise<Axis[]> {
  const { before, after, nodata, signal } = sources;
  const axes = evenAxes(after.shape, kind);
  if (heldOn(axes.slice(2)) === entryCount(after.shape.slice(2))) return axes;

  const searched = evenAxes(after.shape, kind, SEARCH);
  const sample = await readSample({ before, after, nodata, signal }, searched);
  const sizes = (await measureChanges(sample, channelsOf(axes), signal)).map(sizeOf);
  const first = firstSliding(axes);
  const counts = searched.slice(first).map(({ indices }) => indices.length);
  const ranked = [...sizes.keys()]
    .filter((picture) => sizes[picture] > 0)
    .sort((a, b) => sizes[b] - sizes[a])
    .map((picture) => positionOf(picture, counts));
  return axes.map((axis, at) =>
    at < first
      ? axis
      : favouring(
          axis,
          ranked.map((position) => searched[at].indices[position[at - first]]),
        ),
  );
}
