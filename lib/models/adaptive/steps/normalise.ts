/** Centres and scales every band, so that nothing later depends on a band's units. */
import { frequencyOf } from '../../../algebra/transform.js';
import type { Session } from '../../../core/session.js';
import { median } from '../../../core/statistics.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { Extent, LoadedTile } from '../../loaded.js';
import { loadInScale } from '../../logarithms.js';
import type { Settings, Tile } from '../../problem.js';
import { loadTile, type Unit } from '../../transfer.js';
import { measureLevels, rangesAlong } from '../damage/levels.js';
import type { Levels, SceneModel } from '../model.js';
import { axesWith } from '../profile.js';
import { asTable, isTable, looksLikeTable } from '../table.js';
import { SMALLEST_PLANE } from '../tuning.js';
import { viewOf } from '../view.js';

export interface Normalised {
  tile: LoadedTile;
  table: boolean;
  levels: Levels;
}

function levelledAxisOf({ length }: readonly number[], { kind }: Settings): number | undefined {
  return axesWith('levelled', kind, length).at(0);
}

/** A tiny plane shows no level. In denoising, bands too many to have a noise each must keep one unit too. */
function hasOwnLevels(shape: readonly number[], settings: Settings): boolean {
  if (isTable({ shape, settings })) return true;
  if (settings.task === 'denoise') return viewOf(shape, settings.kind).bands > 1;
  return shape[0] * shape[1] >= SMALLEST_PLANE;
}

function typicalRange(ranges: Float64Array): number {
  const widths = ranges.map((end, i) => (i % 2 === 1 ? end - ranges[i - 1] : 0));
  return Math.min(median(widths.filter((width) => width > 0)), Number.MAX_VALUE) || 1;
}

function isConstant(data: FloatArray): boolean {
  let first = NaN;
  for (const value of data) {
    if (Number.isNaN(first)) first = value;
    else if (value < first || value > first) return false;
  }
  return true;
}

async function loadInLevels(
  session: Session,
  asGiven: Tile,
  asked: Settings,
  scene: SceneModel,
): Promise<Normalised> {
  const table = scene.table ?? looksLikeTable(asGiven.tensor, asked);
  const [given, settings] = table ? asTable(asGiven, asked) : [asGiven, asked];
  const { shape } = given.tensor;
  const axis = levelledAxisOf(shape, settings);
  const shared = scene.levels && !isConstant(given.tensor.data) ? scene.levels : undefined;
  const { offsets, scales } =
    shared ?? (await measureLevels(given.tensor, hasOwnLevels(shape, settings) ? axis : undefined));
  const ofSlice = (slice: number): Unit => {
    const band =
      axis === undefined || scales.length === 1
        ? 0
        : frequencyOf(slice, shape, axis) + ((shared && given.origin?.[axis]) ?? 0);
    return { offset: offsets[band], scale: scales[band] };
  };
  let scale = 1;
  const ofAll = (extent: Extent): Unit => {
    if (!shared)
      scale = typicalRange(rangesAlong(shape, extent, scales.length > 1 ? axis : undefined));
    return { offset: 0, scale };
  };
  const tile = await loadTile(session, given, settings, { ofSlice, ofAll });
  return { tile, table, levels: { offsets, scales: scales.map((spread) => spread * scale) } };
}

/**
 * Loads a tile in the scene's units, or fits those on it: then a typical band's values span 1.
 * A constant tile takes its own, in which it is exactly 0.
 */
export function normalise(
  session: Session,
  given: Tile,
  settings: Settings,
  scene: SceneModel,
): Promise<Normalised> {
  return loadInScale(given, settings, (own) => loadInLevels(session, own, settings, scene));
}
