/** The settings that a job folder of an earlier format settled otherwise than a new job would. */
import type { Settings } from '../../models/problem.js';
import type { PlanFile } from '../folder/plan-file.js';
import type { FileOptions } from '../options.js';

/**
 * The settings that must equal the planned ones for a job to resume. Format 1 did not know dates
 * in a folder's names, so unless a kind or times are asked for, the plan's kind stands against a
 * guess of a time series. Format 2 kept that rule. Up to format 3, fewer units of time were
 * understood, so the plan's times stand against the file's.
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
  const keepsTimes = begun <= 3 && asked.times === undefined && settings.kind === planned.kind;
  if (!isRedated) return keepsTimes ? { ...settings, times: planned.times } : settings;
  return {
    ...settings,
    kind: planned.kind,
    directions: asked.directions ? settings.directions : planned.directions,
    times: undefined,
  };
}
