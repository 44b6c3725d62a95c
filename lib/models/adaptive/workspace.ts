/** A normalised tile on its way through the steps: its estimate, and what there is to report. */
import { entrywise } from '../../core/entrywise.js';
import type { FloatArray } from '../../core/tensor.js';
import { noIterations, type Convergence, type LoadedTile } from '../loaded.js';
import type { MethodReport } from '../problem.js';
import { viewOf, type View } from './view.js';

/** The copies of a workspace share one. */
export class Log {
  readonly methods: MethodReport[] = [];
  readonly warnings = new Set<string>();

  /** That of the last method that iterated. */
  constructor(public convergence: Convergence) {}

  entryOf(name: string): MethodReport {
    const known = this.methods.find((entry) => entry.name === name);
    return known ?? this.methods[this.methods.push({ name, seconds: 0 }) - 1];
  }

  /** Adds the time of some work to a method's. */
  async time<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    const [entry, began] = [this.entryOf(name), performance.now()];
    const result = await work();
    entry.seconds += (performance.now() - began) / 1000;
    return result;
  }
}

export interface Workspace extends LoadedTile {
  view: View;
  /** The estimate, and two stacks that any step may overwrite. */
  x: FloatArray;
  work: readonly [FloatArray, FloatArray];
  /** The one-line kernels, for these stacks. */
  each: ReturnType<typeof entrywise>;
  log: Log;
}

export function workspaceOf(tile: LoadedTile): Workspace {
  const { session, settings, shape, data, given } = tile;
  const view = viewOf(shape, settings.kind);
  const [x, ...work] = [0, 1, 2].map(() => session.floats(data.length));
  return {
    ...tile,
    view: view.shape[1] === given.lines?.[1].length ? { ...view, lines: given.lines } : view,
    x,
    work: [work[0], work[1]],
    each: entrywise(shape),
    log: new Log(noIterations(settings)),
  };
}

/** Whether there may be gaps that are to be filled. */
export function hasGaps({ data, rate, given }: LoadedTile): boolean {
  return Math.round((1 - rate) * data.length) > (given.left?.count ?? 0);
}
