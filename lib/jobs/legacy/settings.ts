/** The settings that a job folder of an earlier format settled otherwise than a new job would. */
import type { Settings } from '../../models/problem.js';
import type { PlanFile } from '../folder/plan-file.js';
import type { FileOptions } from '../options.js';

/**
 * The settings that must equal the planned ones for a job to resume. Format 1 did not know dates
 * in a folder's names, so unless a kind or times are asked for, the plan's kind stands against a
 * guess of a time series. Format 2 kept that rule.
 */
export function resumedSettings(
  asked: FileOptions,
  settings: Settings,
  { begun, plan: { settings: planned } }: PlanFile,
): Settings {
  const isRedated =
    begun <= 2 &&
    asked.kind === undefined &&
    asked.times === undefined &&
    settings.kind === 'timeseries' &&
    planned.kind !== 'timeseries';
  if (!isRedated) return settings;
  return {
    ...settings,
    kind: planned.kind,
    directions: asked.directions ? settings.directions : planned.directions,
    times: undefined,
  };
}
