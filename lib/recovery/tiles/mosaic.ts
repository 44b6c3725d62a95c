/**
 * A small repair of a large scene. The surroundings of its gaps are laid side by side in a mosaic,
 * which the tiles cut and solve in the scene's place. The rest of the scene is only copied.
 */
import type { Float } from '../../core/floats.js';
import { entryCount, sliceCount, type FloatArray, type NumericArray } from '../../core/tensor.js';
import { widened, type Source, type Window } from '../../core/window.js';
import { areaOf, findCutouts, type Cutout } from '../survey/cutouts.js';
import type { GapMap } from '../survey/gap-map.js';
import { blankSource, collage, overlaps, withInsets } from './insets.js';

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

/** The mosaic of a scene. */
export function gathered(
  { cutouts }: Mosaic,
  scene: Source,
  float: Float,
  signal?: AbortSignal,
): Source<FloatArray> {
  const insets = cutouts.map(({ box, corner }) => ({ ...box, start: corner, from: box.start }));
  return collage(scene, insets, float, signal);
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

function clearInside({ box, corner }: Placed, window: Window, flags: Uint8Array): void {
  const [top, left] = [0, 1].map((axis) => corner[axis] + SEAM - window.start[axis]);
  const bottom = Math.min(window.shape[0], top + box.shape[0] - 2 * SEAM);
  const right = Math.min(window.shape[1], left + box.shape[1] - 2 * SEAM);
  for (let row = Math.max(0, top); row < bottom && right > 0; row++)
    flags.fill(0, row * window.shape[1] + Math.max(0, left), row * window.shape[1] + right);
}

/** A flag for each pixel of a window of the mosaic, set near the seams. */
export function seamsOf({ cutouts }: Mosaic, window: Window): Uint8Array {
  const flags = new Uint8Array(window.shape[0] * window.shape[1]).fill(1);
  for (const cutout of cutouts) {
    if (overlaps({ start: cutout.corner, shape: cutout.box.shape }, window))
      clearInside(cutout, window, flags);
  }
  return flags;
}
