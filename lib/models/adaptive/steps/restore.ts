/** Ends denoising: gives back the damage that was not to be removed, and says what was found. */
import type { Kernel } from '../../../../binding.js';
import type { FloatArray } from '../../../core/tensor.js';
import type { Solution } from '../../loaded.js';
import { FAULTS, type Fault, type Findings } from '../../problem.js';
import { recalibration, type Calibration } from '../damage/lines.js';
import type { Noise } from '../model.js';
import { findingsOf, isFiltered } from './noise.js';
import { imposeSound, STATE, type Denoising } from './states.js';

/** Gives x its stripes back, and sets `flags` to NaN on the dead lines. */
function restripe(tile: Denoising, flags: FloatArray): Kernel[] {
  const { x, states, corrections, deadLines } = tile;
  const undo = ({ along, gains, offsets }: Calibration): Calibration => ({
    along,
    gains: gains.map((gain) => 1 / gain),
    offsets: offsets.map((offset, line) => -offset / gains[line]),
  });
  return [
    ...corrections.toReversed().map((done) => recalibration(tile, x, states, undo(done))),
    ...deadLines.map((dead) => recalibration(tile, flags, states, dead)),
  ];
}

export async function restore(
  tile: Denoising,
  noise: Noise,
): Promise<Findings & Pick<Solution, 'estimate'>> {
  const { session, settings, data, x, states, shares, corrections, deadLines, each } = tile;
  const removes = (fault: Fault): boolean => settings.remove?.includes(fault) ?? true;
  const filtered = isFiltered(tile, noise);
  const isChanged = filtered || (removes('stripes') && corrections.length > 0);
  // 1 at the outliers, and NaN at the entries that go back as they came.
  const [flags] = tile.work;
  await session.run([
    ...(filtered ? [] : imposeSound(tile, x)),
    each('copy', flags, data),
    each('keep', flags, states, STATE.imputed),
    each('above', flags, flags, -Infinity),
    each('drop', flags, states, STATE.flat),
    ...(isChanged ? [] : [each('drop', flags, states, STATE.noisy)]),
    ...(removes('outliers') ? [] : [each('drop', flags, flags, 1)]),
    ...(removes('stripes') ? [] : restripe(tile, flags)),
  ]);
  const stripes = deadLines.length + corrections.length > 0;
  const found = { noise: filtered, outliers: false, stripes };
  return {
    ...findingsOf(tile, noise),
    stripes,
    ...(!removes('outliers') && { outlierShare: shares.outliers / tile.rate }),
    removed: FAULTS.filter((fault) => found[fault] && removes(fault)),
    estimate: { x, outlying: flags, replace: 'all' },
  };
}
