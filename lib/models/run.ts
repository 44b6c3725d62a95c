/** One tile, from the user's units through a model and back. */
import { withSession, type Session } from '../core/session.js';
import { solveAdaptive } from './adaptive/index.js';
import { asTable } from './adaptive/table.js';
import { solvePaperModel } from './paper/solve.js';
import { FAULTS, type Control, type Settings, type Summary, type Tile } from './problem.js';
import { noIterations, type Scene, type Solution } from './scene.js';
import { Transfer, type Extent, type Units } from './units.js';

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
  moments: 'learn',
  cluster: 'learn',
  krige: 'predict',
  flow: 'predict',
};

function unitsOf({ centre, least, greatest }: Extent, { model, schedule }: Settings): Units {
  if (least === greatest) return { offset: centre, scale: 1 };
  // A nuclear norm changes with an offset, unless it is of a difference.
  if (model === 'tnn' || model === 'tnn-tv')
    return { offset: 0, scale: Math.max(-least, greatest) };
  // The paper's first penalty assumes values from 0 to 1.
  const scale = Math.min(greatest - least, Number.MAX_VALUE);
  return { offset: schedule === 'paper' ? least : centre, scale };
}

/** Equal observed values leave nothing to solve: every gap takes that value, the offset. */
function solveConstant({ session, data, settings }: Scene): Promise<Solution> {
  const estimate = { x: session.floats(data.length), replace: 'gaps' as const };
  const findings =
    settings.task === 'complete' ? { estimatedError: 0 } : { noiseLevel: 0, stripes: false };
  return Promise.resolve({
    estimate,
    ...noIterations(settings),
    ...(settings.model === 'adaptive' && findings),
  });
}

/** Windows overlap in time, so the kernels' seconds are scaled to fit the time that has passed. */
function phasesOf(session: Session, elapsed: number): Record<string, number> {
  const kernels = Object.entries(session.statistics().seconds);
  const share = Math.min(1, elapsed / kernels.reduce((sum, [, seconds]) => sum + seconds, 0));
  const phases: Record<string, number> = {};
  for (const [kernel, seconds] of kernels) {
    const phase = PHASES[kernel] ?? 'prepare';
    phases[phase] = (phases[phase] ?? 0) + share * seconds;
  }
  return phases;
}

function extremeWarnings({ extreme }: Extent, { task }: Settings): string[] {
  if (extreme === 0 || task === 'denoise') return [];
  return [
    `${extreme} of the observed values lie far beyond all the others. They were kept, but not used to fill the gaps. If they are faults, mark them as missing or use denoise.`,
  ];
}

/** `model` may be something that only measures, in the place of the settings' own. */
export function runModel(
  given: Tile,
  asked: Settings,
  control: Control,
  model = asked.model === 'adaptive' ? solveAdaptive : solvePaperModel,
): Promise<Summary> {
  const [tile, settings] = asTable(given, asked) ?? [given, asked];
  const { threads, signal, onProgress } = control;
  return withSession({ precision: settings.precision, threads, signal }, async (session) => {
    const began = performance.now();
    const transfer = new Transfer(session, tile);
    const extent = await transfer.measureExtent(settings.task);
    const units = unitsOf(extent, settings);
    const data = await transfer.load(extent, units, settings.task);
    const toUnits = (value: number): number => (value - units.offset) / units.scale;
    const range = [toUnits(extent.least), toUnits(extent.greatest)] as const;
    const rate = extent.observed / data.length;

    const solve = extent.least === extent.greatest ? solveConstant : model;
    const { shape } = tile.tensor;
    const scene = { session, settings, shape, data, rate, range, tile, units, onProgress };
    const { estimate, estimatedError, warnings = [], ...outcome } = await solve(scene);

    const outliers = await transfer.store(estimate, extent, units);
    return {
      ...outcome,
      iterations: outcome.residuals.length,
      phases: phasesOf(session, (performance.now() - began) / 1000),
      flops: session.statistics().flops,
      warnings: [...extremeWarnings(extent, settings), ...warnings],
      observed: extent.observed,
      missing: data.length - extent.observed - (tile.left?.count ?? 0),
      ...(estimatedError !== undefined && { estimatedError: estimatedError * units.scale }),
      ...(settings.task === 'denoise' && {
        outlierShare: outcome.outlierShare ?? outliers / extent.observed,
        removed: FAULTS.filter((fault) =>
          fault === 'outliers' ? outliers > 0 : outcome.removed?.includes(fault),
        ),
      }),
    };
  });
}
