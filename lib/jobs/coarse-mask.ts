/** A mask whose pixels each cover several of the data's, as Sentinel-2's scene classes do. */
import type { Source } from '../core/window.js';
import { PIXEL_TOLERANCE } from '../formats/carry/coordinates.js';
import { gridOf } from '../formats/carry/grid.js';
import type { TensorFile } from '../formats/index.js';
import { picked } from '../recovery/request/picked.js';

/** On the data's grid. Undefined unless both files say where they lie, and the grids are nested. */
export function refined(
  mask: TensorFile,
  data: TensorFile,
  signal?: AbortSignal,
): Source | undefined {
  const [own, wanted] = [mask, data].map(({ metadata }) => gridOf(metadata));
  const [coarse, fine] = [own?.transform, wanted?.transform];
  if (!coarse || !fine || own?.system !== wanted?.system) return undefined;
  const factor = Math.round(coarse[1] / fine[1]);
  const allowed = PIXEL_TOLERANCE * Math.abs(fine[1]);
  const reach = Math.max(mask.shape[0], mask.shape[1]);
  // A transform's items 0 and 3 are its corner, and the others its steps.
  const isNested = coarse.every((item, i) =>
    i % 3 === 0
      ? Math.abs(item - fine[i]) <= allowed
      : reach * Math.abs(item - factor * fine[i]) <= allowed,
  );
  const covers = [0, 1].every((axis) => mask.shape[axis] === Math.ceil(data.shape[axis] / factor));
  if (factor < 2 || !isNested || !covers) return undefined;
  return [0, 1].reduce<Source>((view, axis) => {
    const positions = Array.from({ length: data.shape[axis] }, (_, at) => Math.floor(at / factor));
    return picked(view, axis, positions, signal);
  }, mask);
}
