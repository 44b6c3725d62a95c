/** What the plans and the solved tiles of formats 1 and 2 hold otherwise than today's. */
import { FAULTS, type Summary } from '../../models/problem.js';
import { isFound } from '../../recovery/findings.js';
import type { Plan } from '../../recovery/tiles/plan.js';

/** Format 2 kept the scene's noise and moments, which the scene model replaces. Format 1 kept neither. */
export function withoutOldFindings(plan: Plan): Plan {
  const entries = Object.entries(plan).filter(([name]) => name !== 'noise' && name !== 'moments');
  return Object.fromEntries(entries) as unknown as Plan;
}

/** Format 1 removed all that it found, and did not list it. */
export function withRemoved(summary: Summary): Summary {
  if (summary.removed || summary.outlierShare === undefined) return summary;
  return { ...summary, removed: FAULTS.filter((fault) => isFound(summary, fault)) };
}
