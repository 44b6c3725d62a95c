/** Tries every method on held-out entries, which give the methods' weights and the error model. */
import { userValue } from '../../loaded.js';
import { GapCounts } from '../gaps/counts.js';
import { describeGaps, type GapSample } from '../gaps/shapes.js';
import { METHODS } from '../methods/index.js';
import { blend, fillingOf, movesFor, runMethod } from '../methods/ladder.js';
import type { Covariance, FillModel, FittedMethod } from '../model.js';
import { FAST, FEWEST_HELD_OUT, GIVEN_BACK } from '../tuning.js';
import type { Workspace } from '../workspace.js';
import { fitErrors } from './errors.js';
import type { Holdout } from './holdout.js';
import { holdOut } from './imitation.js';
import { fitWeights } from './weights.js';

const NOISY =
  'The observed entries look noisy, and complete keeps them exactly. Use denoise, which fills the gaps too.';
const TOO_FEW =
  'Too few entries are observed to measure the error well: estimatedError is only a guess.';

/** What was fitted, and where the held-out entries were a random sample of this very tile, their error. */
export interface Fitted {
  model: FillModel;
  measured?: number;
  holdout: Holdout;
}

/** On a tile that is its `own` sample, x is left as the trial's estimate. */
export function fitFill(
  sample: Workspace,
  all: GapCounts,
  found: GapSample,
  covariances: Covariance[] | undefined,
  own: boolean,
): Promise<Fitted> {
  const { session, settings, log } = sample;
  return session.briefly(async () => {
    const gaps = await describeGaps(sample, all, found);
    const holdout = await holdOut(sample, all, gaps);
    const counts = await GapCounts.of(sample, [{ slices: [...all.seenElsewhere] }]);
    const tile = fillingOf(sample, gaps, counts, own ? 'trial' : 'whole', covariances);
    const moves = movesFor(tile, gaps);
    const methods: FittedMethod[] = [];
    for (const method of METHODS) {
      for (const candidate of await method.applies(tile, holdout)) {
        const { name, setting, fixed, starts, extrapolates, cost } = candidate;
        const isNeeded = fixed ?? extrapolates;
        if (settings.effort === 'fast' && cost > FAST.cost && !isNeeded) continue;
        await runMethod(tile, method, candidate);
        const weights = fitWeights(tile, candidate, holdout.entries);
        const one = { method: method.name, name, setting, weights, fixed, starts, extrapolates };
        await blend(tile, one, moves);
        if (weights.some(Boolean) || isNeeded) methods.push(one);
      }
    }
    const fitted: Fitted = { model: { gaps, methods }, holdout };
    if (settings.task === 'complete') {
      if (gaps.noise > 0) log.warnings.add(NOISY);
      if (holdout.entries.length < FEWEST_HELD_OUT) log.warnings.add(TOO_FEW);
      if (own && gaps.scattered && holdout.entries.length > 0) {
        const gain = gaps.dense ? 1 : GIVEN_BACK;
        fitted.measured =
          gain *
          holdout.error(
            (place) => tile.x[place],
            (slice, value) => userValue(tile, slice, value),
          );
      }
      if (fitted.measured === undefined || settings.uncertainty)
        fitted.model.errors = await fitErrors(tile, holdout, moves);
    }
    holdout.restore();
    return fitted;
  });
}
