/** Ends denoising: gives back the damage that was not to be removed, and says what was found. */
import type { Kernel } from '../../../../binding.js';
import { entrywise } from '../../../core/entrywise.js';
import { largest, median } from '../../../core/statistics.js';
import { entryCount, sliceCount, type FloatArray } from '../../../core/tensor.js';
import type { Solution } from '../../loaded.js';
import { BAND_AXIS, bandNumber, FAULTS, type Fault, type Findings } from '../../problem.js';
import { recalibration, type Calibration } from '../damage/stripes/lines.js';
import type { Noise } from '../model.js';
import { MUCH_REPLACED } from '../tuning.js';
import { bandOf } from '../view.js';
import { findingsOf, isFiltered } from './noise.js';
import { imposeSound, STATE, type Denoising } from './states.js';

/** Gives x its stripes back, and sets `flags` to NaN on the dead lines. */
function restripe(tile: Denoising, flags: FloatArray): Kernel[] {
  const { x, states, corrections, deadLines } = tile;
  const undo = ({ course, gains, offsets }: Calibration): Calibration => ({
    course,
    gains: gains.map((gain) => 1 / gain),
    offsets: offsets.map((offset, line) => -offset / gains[line]),
  });
  return [
    ...corrections.toReversed().map((done) => recalibration(tile, x, states, undo(done))),
    ...deadLines.map((dead) => recalibration(tile, flags, states, dead)),
  ];
}

/** Sets `flags` to NaN at the sound entries of the bands that were not filtered, which the way into the stack and back would round. */
function spareUnfiltered(
  { shape, view, states, each }: Denoising,
  flags: FloatArray,
  noise?: Noise,
): Kernel[] {
  if (!noise) return [each('drop', flags, states, STATE.noisy)];
  const [plane, onPlane] = [view.shape[0] * view.shape[1], entrywise(view.shape.slice(0, 2))];
  const slices = Array.from({ length: entryCount(shape) / plane }, (_, slice) => slice);
  return slices
    .filter((slice) => noise.bands[bandOf(view, slice)].strength === 0)
    .map((slice) => {
      const [own, ownStates] = [flags, states].map((stack) =>
        stack.subarray(slice * plane, (slice + 1) * plane),
      );
      return onPlane('drop', own, ownStates, STATE.noisy);
    });
}

/** `counts` has the outliers of each slice. */
function warnOfReplaced(tile: Denoising, counts: Float64Array): void {
  const { view, shape, deadLines, given, settings, log } = tile;
  const shares = new Float64Array(view.bands);
  const add = (slice: number, share: number): number =>
    (shares[bandOf(view, slice)] += share / view.frames);
  counts.forEach((count, slice) => add(slice, count / (shape[0] * shape[1])));
  for (const { gains } of settings.remove?.includes('stripes') === false ? [] : deadLines) {
    const lines = gains.length / counts.length;
    gains.forEach((gain, line) => Number.isNaN(gain) && add(Math.floor(line / lines), 1 / lines));
  }
  const { share, least, times } = MUCH_REPLACED;
  const limit = Math.min(share, Math.max(least, times * median(shares)));
  const worst = shares.indexOf(largest(shares));
  if (shares[worst] <= limit) return;
  const place = worst + (given.origin?.[view.axis] ?? 0);
  const band =
    view.bands > 1
      ? `band ${view.axis === BAND_AXIS ? bandNumber(settings, place) : place}`
      : 'the data';
  log.warnings.add(
    `Up to ${Math.round(100 * shares[worst])}% of ${band} was replaced, as outliers or dead lines. Those entries are estimates, not measurements: outliers (--outliers) shows where.`,
  );
}

export async function restore(
  tile: Denoising,
  noise: Noise,
): Promise<Findings & Pick<Solution, 'estimate'>> {
  const { session, settings, shape, data, x, states, shares, corrections, deadLines, each } = tile;
  const removes = (fault: Fault): boolean => settings.remove?.includes(fault) ?? true;
  const filtered = isFiltered(tile, noise);
  const isDestriped = removes('stripes') && corrections.length > 0;
  // 1 at the outliers, and NaN at the entries that go back as they came.
  const [flags] = tile.work;
  const mayReplace = removes('outliers') && (shares.outliers > 0 || deadLines.length > 0);
  const counts = mayReplace ? session.doubles(sliceCount(shape)) : undefined;
  await session.run([
    ...(filtered ? [] : imposeSound(tile, x)),
    each('copy', flags, data),
    each('keep', flags, states, STATE.imputed),
    each('above', flags, flags, -Infinity),
    ...(counts
      ? [
          {
            kernel: 'energy',
            shape,
            x: flags,
            along: 'none',
            reflect: false,
            energies: counts,
          } as const,
        ]
      : []),
    each('drop', flags, states, STATE.flat),
    ...(isDestriped ? [] : spareUnfiltered(tile, flags, filtered ? noise : undefined)),
    ...(removes('outliers') ? [] : [each('drop', flags, flags, 1)]),
    ...(removes('stripes') ? [] : restripe(tile, flags)),
  ]);
  if (counts) warnOfReplaced(tile, counts);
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
