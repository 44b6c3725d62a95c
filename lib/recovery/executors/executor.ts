/** The pure tasks of a job, and where they run: on the calling thread, or on one of their own. */
import type { FloatArray } from '../../core/tensor.js';
import type { FittedStrip, Strip } from '../../models/adaptive/fit.js';
import type { Control, Summary } from '../../models/problem.js';
import type { Plan } from '../tiles/plan.js';
import { solveTile } from '../tiles/solve.js';

export interface Tasks {
  /** As `solveTile`, but the layers' buffers may travel, so only those that come back can be used. */
  solve: [
    input: { plan: Plan; tile: number; layers: FloatArray[] },
    output: { layers: FloatArray[]; summary: Summary },
  ];
  /** It takes the sample's buffer for good. */
  fitStrip: [input: Strip, output: FittedStrip];
}

export type TaskName = keyof Tasks;

/** Runs one task at a time. */
export interface Executor {
  run<Name extends TaskName>(
    name: Name,
    input: Tasks[Name][0],
    control: Control,
  ): Promise<Tasks[Name][1]>;
  close?(): Promise<unknown>;
}

const TASKS: {
  [Name in TaskName]: (input: Tasks[Name][0], control: Control) => Promise<Tasks[Name][1]>;
} = {
  solve: async ({ plan, tile, layers }, control) => ({
    layers,
    summary: await solveTile(plan, tile, layers, control),
  }),
  fitStrip: async (strip, control) =>
    (await import('../../models/adaptive/fit.js')).fitStrip(strip, control),
};

export const inline: Executor = { run: (name, input, control) => TASKS[name](input, control) };

/** The buffers of a task's input or output that are moved between threads, and not copied. */
export function buffersOf(value: Tasks[TaskName][number]): ArrayBuffer[] {
  const arrays =
    'layers' in value ? value.layers : 'sample' in value ? [value.sample.tensor.data] : [];
  return arrays.map(({ buffer }) => buffer as ArrayBuffer);
}
