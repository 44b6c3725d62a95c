/**
 * A small repair of a large scene. The surroundings of its gaps are laid side by side in a mosaic,
 * which the tiles cut and solve in the scene's place. The rest of the scene is only copied.
 */
import { allocate, type Float } from '../../core/floats.js';
import { inChunks, Pacer } from '../../core/pacing.js';
import { borrowRoom } from '../../core/room.js';
import { sum } from '../../core/statistics.js';
import { entryCount, sliceCount, type FloatArray, type NumericArray } from '../../core/tensor.js';
import { boundsOf, intersect, slabs, widened, type Source, type Window } from '../../core/window.js';
import { READ_ENTRIES } from '../request/marking.js';
import { areaOf, findCutouts, type Cutout } from '../survey/cutouts.js';
import type { GapMap } from '../survey/gap-map.js';

/** A cutout, and where the corner of its box lies in the mosaic. */
interface Placed extends Cutout {
  corner: readonly number[];
}

/** Plain JSON. */
export interface Mosaic {
  /** The scene's, and the mosaic's own. */
  sceneShape: readonly number[];
  shape: readonly number[];
  cutouts: Placed[];
}

/** A mosaic of more than this share of the scene saves too little. */
const MOST_SHARE = 0.5;

/** Each box has a place in the plan. */
const MOST_CUTOUTS = 10_000;

/** A read costs about as much as so many more entries in another. */
const READ_COST = 50_000;

/** Fewer pixels leave no room to set entries aside, so the margins grow by steps until there are. */
const FEWEST_PIXELS = 128 * 128;
const GROWTH = 8;

/** Within this distance of a seam, a fill sees what is no neighbour of it in the scene. */
export const SEAM = 6;

/** Grows a box to a shape, about its middle if the scene has room. */
function grown({ start, shape }: Window, wanted: number[], scene: readonly number[]): Window {
  const from = (axis: number): number => start[axis] - ((wanted[axis] - shape[axis]) >> 1);
  return {
    start: wanted.map((length, axis) => Math.max(0, Math.min(from(axis), scene[axis] - length))),
    shape: wanted,
  };
}

/** Packs the boxes on shelves, the tallest first, and grows them until no space is left between. */
function pack(cutouts: readonly Cutout[], sceneShape: readonly number[]): Mosaic {
  const widest = cutouts.reduce((most, { box }) => Math.max(most, box.shape[1]), 0);
  const width = Math.min(sceneShape[1], Math.max(widest, Math.ceil(Math.sqrt(areaOf(cutouts)))));
  const sorted = cutouts.toSorted((a, b) => b.box.shape[0] - a.box.shape[0]);
  let [top, left, height] = [0, 0, 0];
  const placed = sorted.map(({ core, box }, index): Placed => {
    if (left === 0) [top, height] = [top + height, box.shape[0]];
    const corner = [top, left];
    const next = sorted.at(index + 1)?.box.shape[1] ?? Infinity;
    const own = left + box.shape[1] + next > width ? width - left : box.shape[1];
    left = (left + own) % width;
    return { core, box: grown(box, [height, own], sceneShape), corner };
  });
  return { sceneShape, shape: [top + height, width, ...sceneShape.slice(2)], cutouts: placed };
}

/** Undefined where the gaps are too widespread for a mosaic to pay. */
export async function planMosaic(
  map: GapMap,
  shape: readonly number[],
  signal?: AbortSignal,
): Promise<Mosaic | undefined> {
  const most = (MOST_SHARE * entryCount(shape)) / sliceCount(shape);
  const hasRoom = most > FEWEST_PIXELS && Math.min(shape[0], shape[1]) > 4 * SEAM;
  let cutouts = hasRoom ? await findCutouts(map, shape, signal) : undefined;
  if (!cutouts || cutouts.length > MOST_CUTOUTS) return undefined;
  while (areaOf(cutouts) < FEWEST_PIXELS)
    cutouts = cutouts.map(({ core, box }) => ({
      core,
      box: widened(box, [GROWTH, GROWTH], shape),
    }));
  const mosaic = pack(cutouts, [...shape]);
  return mosaic.shape[0] * mosaic.shape[1] <= most ? mosaic : undefined;
}

/** A window of the plane that takes its entries from another source, where they start at `from`. */
interface Inset extends Window {
  from: readonly number[];
}

function overlaps({ start, shape }: Window, other: Window): boolean {
  const meets = (axis: number): boolean =>
    start[axis] < other.start[axis] + other.shape[axis] &&
    other.start[axis] < start[axis] + shape[axis];
  return meets(0) && meets(1);
}

/** The part of an inset that lies in a window of the plane. */
function clipped(inset: Inset, window: Window): Inset {
  const { start, shape } = intersect(inset, window);
  return { start, shape, from: inset.from.map((at, axis) => at + start[axis] - inset.start[axis]) };
}

/** The same, seen from the other source. */
function reversed({ start, shape, from }: Inset): Inset {
  return { start: from, shape, from: start };
}

/** Windows of the other source, each with its insets. Those that lie close together are read together. */
function* readsFor(insets: readonly Inset[], depth: number): Generator<[Window, Inset[]]> {
  const parts = insets.map(reversed);
  if (parts.length === 0) return;
  for (const band of slabs(boundsOf(parts), Math.max(1, Math.floor(READ_ENTRIES / depth)))) {
    const own = parts.filter((part) => overlaps(part, band)).map((part) => clipped(part, band));
    if (own.length === 0) continue;
    const bounds = boundsOf(own);
    const apart = sum(own.map(({ shape }) => entryCount(shape) + READ_COST / depth));
    if (entryCount(bounds.shape) <= apart) yield [bounds, own];
    else for (const part of own) yield [part, [part]];
  }
}

function withInsets<Data extends NumericArray>(
  base: Source<Data>,
  other: Source,
  insets: readonly Inset[],
  signal?: AbortSignal,
): Source<Data> {
  return {
    shape: base.shape,
    async read(window, room) {
      const tensor = await base.read(window, room);
      // Numbers of any type copy into any other, which TypeScript cannot see through the union.
      const target = tensor.data as Float64Array;
      const depth = sliceCount(window.shape);
      const wanted = insets.filter((it) => overlaps(it, window)).map((it) => clipped(it, window));
      const pacer = new Pacer(signal);
      using passage = borrowRoom();
      for (const [box, parts] of readsFor(wanted, depth)) {
        const start = [...box.start, ...window.start.slice(2)];
        const shape = [...box.shape, ...window.shape.slice(2)];
        const data = (await other.read({ start, shape }, passage.bytes)).data as Float64Array;
        for (const { start: at, shape: size, from: to } of parts) {
          for (let row = 0; row < size[0]; row++) {
            const first = (at[0] + row - start[0]) * shape[1] + at[1] - start[1];
            const place = (to[0] + row - window.start[0]) * window.shape[1] + to[1] - window.start[1];
            target.set(data.subarray(first * depth, (first + size[1]) * depth), place * depth);
          }
          if (pacer.due) await pacer.rest();
        }
      }
      return tensor;
    },
  };
}

/** Zeros, in an array of the caller's own. */
function blankSource(shape: readonly number[], float: Float): Source<FloatArray> {
  return {
    shape,
    async read(window, room) {
      const data = allocate(float, entryCount(window.shape), room);
      if (room) await inChunks(data.length, (begin, end) => void data.fill(0, begin, end));
      return { data, shape: window.shape };
    },
  };
}

/** The mosaic of a scene. */
export function gathered(
  { shape, cutouts }: Mosaic,
  scene: Source,
  float: Float,
  signal?: AbortSignal,
): Source<FloatArray> {
  const insets = cutouts.map(({ box, corner }) => ({ ...box, start: corner, from: box.start }));
  return withInsets(blankSource(shape, float), scene, insets, signal);
}

/** A scene, each read of which is the caller's own, with the cores of a solved mosaic put back. */
export function scattered<Data extends NumericArray>(
  { cutouts }: Mosaic,
  scene: Source<Data>,
  solved: Source,
  signal?: AbortSignal,
): Source<Data> {
  const insets = cutouts.map(({ core, box, corner }) => ({
    ...core,
    from: corner.map((at, axis) => at + core.start[axis] - box.start[axis]),
  }));
  return withInsets(scene, solved, insets, signal);
}

/** A solved layer of a plan, as large as the scene. Round a mosaic the result is the marked data, and a second layer zero. */
export function sceneLayer(
  { mosaic, float }: { mosaic?: Mosaic; float: Float },
  layer: number,
  solved: Source<FloatArray>,
  marked: Source<FloatArray>,
  signal?: AbortSignal,
): Source<FloatArray> {
  if (!mosaic) return solved;
  return scattered(mosaic, layer === 0 ? marked : blankSource(marked.shape, float), solved, signal);
}

/** A flag for each pixel of a window of the mosaic, set near the seams. */
export function seamsOf({ cutouts }: Mosaic, window: Window): Uint8Array {
  const flags = new Uint8Array(window.shape[0] * window.shape[1]).fill(1);
  for (const { box, corner } of cutouts) {
    if (!overlaps({ start: corner, shape: box.shape }, window)) continue;
    const inside = {
      start: corner.map((at) => at + SEAM),
      shape: box.shape.map((length) => length - 2 * SEAM),
    };
    const { start, shape } = intersect(inside, window);
    for (let row = 0; row < shape[0] && shape[1] > 0; row++) {
      const first =
        (start[0] + row - window.start[0]) * window.shape[1] + start[1] - window.start[1];
      flags.fill(0, first, first + shape[1]);
    }
  }
  return flags;
}
