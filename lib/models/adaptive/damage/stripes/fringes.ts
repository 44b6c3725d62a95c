/**
 * The blind check of stripes. A detector's are the same all along their lines, so their correction makes
 * every place smoother. Fringes bend, and where they do, it draws new ones.
 */
import { median } from '../../../../core/statistics.js';
import type { FloatArray } from '../../../../core/tensor.js';
import { FRINGES, SPECTRUM } from '../../tuning.js';
import type { Workspace } from '../../workspace.js';
import { Blocks, sampleBlocks, varianceOf } from '../noise/blocks.js';
import { recalibration, type Calibration } from './lines.js';

/** Whether a calibration makes a picture rougher in too many places. */
export async function drawsFringes(
  tile: Workspace,
  states: FloatArray,
  calibration: Calibration,
): Promise<boolean> {
  const { session, view, data, work, each } = tile;
  if (view.bands >= SPECTRUM) return false;
  const [corrected] = work;
  const detailOf = async (stack: FloatArray): Promise<number[]> => {
    const { records, corners } = await sampleBlocks(session, view, stack, states, FRINGES.cells);
    const blocks = new Blocks(records[view.bands >> 1]);
    return Array.from({ length: corners.length / 3 }, (_, block) =>
      varianceOf(blocks.localOf(block)),
    );
  };
  return session.briefly(async () => {
    await session.run([
      each('copy', corrected, data),
      recalibration(tile, corrected, states, calibration),
    ]);
    const [before, after] = [await detailOf(data), await detailOf(corrected)];
    const gains = before.map((own, block) => own - after[block]).filter(Number.isFinite);
    const least = FRINGES.times * Math.abs(median(gains));
    const worse = before.filter((own, block) => after[block] - own > Math.max(own, least));
    return worse.length > FRINGES.share * gains.length;
  });
}
