/** One tile, from the user's units through a model and back. */
import type { Statistics } from '../../binding.js';
import { withSession, type Session } from '../core/session.js';
import { apply } from './adaptive/apply.js';
import type { SceneModel } from './adaptive/model.js';
import { normalise } from './adaptive/steps/normalise.js';
import { noIterations, type LoadedTile, type Solution } from './loaded.js';
import { loadInScale } from './logarithms.js';
import { solvePaperModel } from './paper/solve.js';
import { paperScaling } from './paper/units.js';
import { FAULTS, type Control, type Settings, type Summary, type Tile } from './problem.js';
import { loadTile, storeTile } from './transfer.js';

/** The phase that each kernel's time counts toward. The others prepare and finish. */
const PHASES: Record<string, string> = {
  shrink: 'shrink',
  solve: 'solve',
  rotate: 'transform',
  fourier: 'transform',
  fit: 'entrywise',
  pull: 'entrywise',
  differ: 'entrywise',
  steer: 'entrywise',
  learn: 'learn',
  orient: 'learn',
  energy: 'learn',
  classify: 'learn',
  groups: 'groups',
  wiener: 'groups',
  moments: 'learn',
  cluster: 'learn',
  krige: 'predict',
  flow: 'predict',
  render: 'predict',
};

/** Equal observed values leave nothing to solve: every gap takes that value. */
function solveConstant({ session, data, extent, settings }: LoadedTile): Solution {
  const estimate = { x: session.floats(data.length).fill(extent.least), replace: 'gaps' as const };
  const findings =
    settings.task === 'complete'
      ? { estimatedError: 0 }
      : { noiseLevel: 0, noiseRemoved: 0, stripes: false };
  return { estimate, ...noIterations(settings), ...(settings.model === 'adaptive' && findings) };
}

/** Windows overlap in time, so the kernels' seconds are scaled to fit the time that has passed. */
function phasesOf(before: Statistics, after: Statistics, elapsed: number): Record<string, number> {
  const kernels = Object.entries(after.seconds).map(
    ([kernel, seconds]) => [kernel, seconds - (before.seconds[kernel] ?? 0)] as const,
  );
  const share = Math.min(1, elapsed / kernels.reduce((sum, [, seconds]) => sum + seconds, 0));
  const phases: Record<string, number> = {};
  for (const [kernel, seconds] of kernels) {
    const phase = PHASES[kernel] ?? 'prepare';
    phases[phase] = (phases[phase] ?? 0) + share * seconds;
  }
  return phases;
}

function loadForPaper(
  session: Session,
  given: Tile,
  settings: Settings,
): Promise<{ tile: LoadedTile }> {
  return loadInScale(given, settings, async (own) => ({
    tile: await loadTile(session, own, settings, await paperScaling(own.tensor.data, settings)),
  }));
}

/** Without a scene model, the adaptive model fits one on the tile. */
export function runModel(
  given: Tile,
  settings: Settings,
  control: Control,
  scene: SceneModel = {},
): Promise<Summary> {
  const { onProgress, session: kept, ...resources } = control;
  const isAdaptive = settings.model === 'adaptive';
  const run = async (session: Session): Promise<Summary> => {
    const [began, before] = [performance.now(), session.statistics()];
    const loaded = isAdaptive
      ? await normalise(session, given, settings, scene)
      : await loadForPaper(session, given, settings);
    const tile = { ...loaded.tile, onProgress };
    const { observed, least, greatest, extreme } = tile.extent;
    const solve = least === greatest ? solveConstant : isAdaptive ? apply : solvePaperModel;
    const { estimate, warnings = [], ...outcome } = await solve(tile, scene);

    const outliers = await storeTile(tile, estimate);
    const after = session.statistics();
    return {
      ...outcome,
      iterations: outcome.residuals.length,
      phases: phasesOf(before, after, (performance.now() - began) / 1000),
      flops: after.flops - before.flops,
      warnings,
      observed,
      missing: tile.data.length - observed - (given.left?.count ?? 0),
      ...(settings.task === 'complete' && extreme > 0 && { extreme }),
      ...(settings.task === 'denoise' && {
        outlierShare: outcome.outlierShare ?? outliers / observed,
        removed: FAULTS.filter((fault) =>
          fault === 'outliers' ? outliers > 0 : outcome.removed?.includes(fault),
        ),
      }),
    };
  };
  if (!kept) return withSession({ precision: settings.precision, ...resources }, run);
  return kept
    .briefly(() => run(kept))
    .catch((error: unknown) => {
      throw kept.explain(error);
    });
}
