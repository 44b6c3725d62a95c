/** Thin gaps are much alike all over a large tile, so the trial needs only a band of its rows. */
import { sum } from '../../../core/statistics.js';
import { cropData, type Scene } from '../../scene.js';
import { Census } from './census.js';
import type { Shapes } from './shapes.js';

/** The least that a band has: rows, pixels, and gaps. */
const LEAST = { rows: 64, pixels: 60_000, gaps: 12_000 };

/** A band of more than this share of the tile saves too little. */
const MOST_SHARE = 0.4;

/** The rows round the middle one of the gaps, or undefined if the whole tile must serve. */
export async function trialBand(
  scene: Scene,
  { wide, deep, places }: Shapes,
): Promise<{ scene: Scene; census: Census } | undefined> {
  const { shape, data, rate, tile, settings } = scene;
  if (!wide || deep || tile.left || settings.kind === 'generic') return undefined;
  const [rows, columns] = shape;
  const ofGaps = places.map((place) => Math.floor(place / columns) % rows).sort((a, b) => a - b);
  const part = LEAST.gaps / ((1 - rate) * data.length);
  const [from, to] = [-part, part].map(
    (step) => ofGaps[Math.floor((ofGaps.length * (1 + step)) / 2)],
  );
  const height = Math.max(to + 1 - from, LEAST.rows, Math.ceil(LEAST.pixels / columns));
  if (!(height <= MOST_SHARE * rows)) return undefined;

  const top = Math.max(0, Math.min((from + to - height) >> 1, rows - height));
  const windowShape = shape.with(0, height);
  const window = await cropData(scene, [top, 0], windowShape);
  const seams = tile.seams?.subarray(top * columns, (top + height) * columns);
  const band = { ...scene, shape: windowShape, data: window, tile: { ...tile, seams } };
  const census = await Census.take(band);
  return { scene: { ...band, rate: sum(census.inSlices) / window.length }, census };
}
