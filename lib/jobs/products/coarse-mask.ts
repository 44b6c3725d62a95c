/** A mask whose pixels each cover several of the data's, as Sentinel-2's scene classes do. */
import type { Source } from '../../core/window.js';
import { nestingOf } from '../../formats/carry/alignment.js';
import type { TensorFile } from '../../formats/index.js';
import { picked } from '../../recovery/request/picked.js';

/** On the data's grid. Undefined unless both files say where they lie, and the grids are nested. */
export function refined(
  mask: TensorFile,
  data: TensorFile,
  signal?: AbortSignal,
): Source | undefined {
  const factor = nestingOf(mask.shape, mask.metadata, data.metadata);
  const covers = [0, 1].every((axis) => mask.shape[axis] === Math.ceil(data.shape[axis] / factor));
  if (!(factor > 1) || !covers) return undefined;
  return [0, 1].reduce<Source>((view, axis) => {
    const positions = Array.from({ length: data.shape[axis] }, (_, at) => Math.floor(at / factor));
    return picked(view, axis, positions, signal);
  }, mask);
}
