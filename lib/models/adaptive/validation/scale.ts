/** Whether held-out entries are filled better from the values or from their logarithms. */
import { discard, withSession } from '../../../core/session.js';
import { geometricMean } from '../../../core/statistics.js';
import { sliceCount } from '../../../core/tensor.js';
import { userValue } from '../../loaded.js';
import type { Control, Scale, Settings, Tile } from '../../problem.js';
import type { Sample } from '../fit.js';
import { GapCounts } from '../gaps/counts.js';
import { sampleGaps } from '../gaps/shapes.js';
import { axesWith } from '../profile.js';
import { normalise } from '../steps/normalise.js';
import { workspaceOf } from '../workspace.js';
import { fitFill } from './trial.js';

/**
 * Radiances are judged as they are. A map or a series of concentrations is often judged by ratios, so there
 * errors are taken between square roots, which lie halfway between the two scales and favour neither.
 */
function powerFor(shape: readonly number[], { kind }: Settings): number {
  const isMap = sliceCount(shape) === 1 || axesWith('seasonal', kind, shape.length).length > 0;
  return isMap ? 1 / 2 : 1;
}

/** In units of each band's typical value. NaN where nothing can be held out. */
function errorIn(scale: Scale, sample: Tile, asked: Settings, control: Control): Promise<number> {
  const settings: Settings = { ...asked, scale, effort: 'fast', uncertainty: undefined };
  return withSession({ precision: settings.precision, ...control }, async (session) => {
    const tile = workspaceOf((await normalise(session, sample, settings, {})).tile);
    const counts = await GapCounts.of(tile);
    const found = await sampleGaps(tile, counts);
    if (found.places.length === 0 || tile.extent.least === tile.extent.greatest) return NaN;
    const { holdout } = await fitFill(tile, counts, found, undefined, false);
    const power = powerFor(sample.tensor.shape, settings);
    const judged = (slice: number, value: number): number =>
      Math.max(0, userValue(tile, slice, value) / userValue(tile, slice, 0)) ** power;
    return holdout.error((place) => tile.x[place], judged);
  });
}

/** The samples in which entries can be held out count alike. */
export async function fillsBetterInLogarithms(
  samples: readonly Sample[],
  settings: Settings,
  control: Control,
): Promise<boolean> {
  const ratios: number[] = [];
  for (const read of samples) {
    const sample = await read();
    if (!sample) continue;
    try {
      const linear = await errorIn('linear', sample, settings, control);
      if (linear >= 0) ratios.push((await errorIn('log', sample, settings, control)) / linear);
    } finally {
      discard(sample.tensor.data);
    }
  }
  return geometricMean(ratios) < 1;
}
