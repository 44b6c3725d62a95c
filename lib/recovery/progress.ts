/** How far a recovery has come, over all its tiles. */
import { sum } from '../core/statistics.js';
import { Milestones } from '../core/async/turns.js';
import type { Progress, Summary } from '../models/problem.js';

/** How far `recoverFile` has come. */
export interface FileProgress extends Progress {
  /** Finished tiles, including those that an earlier run left in the job folder. */
  tilesDone: number;
  tiles: number;
  /** From the pace of this run so far. Absent until there is a pace. */
  secondsLeft?: number;
}

export type TileListener = (progress: FileProgress, isBetweenTiles: boolean) => void;

/** Keeps the summaries of the finished tiles, and tells a listener how far the job has come. */
export class Tally {
  private readonly done: Map<number, Summary>;
  private readonly milestones = new Milestones();
  /** The fraction of each tile in flight. */
  private readonly begun = new Map<number, number>();
  private readonly reused: number;
  private began = performance.now();
  private latest: Progress = { fraction: 0, iteration: 0, residual: 1 };

  constructor(
    private readonly tiles: number,
    reused: ReadonlyMap<number, Summary> | undefined,
    private readonly listener?: TileListener,
  ) {
    this.done = new Map(reused);
    this.reused = this.done.size;
    for (const tile of this.done.keys()) this.milestones.reach(tile);
  }

  /** The tiles that are still to be solved, in order. */
  remaining(): number[] {
    return [...Array(this.tiles).keys()].filter((tile) => !this.done.has(tile));
  }

  /** In the order of the tiles, so that the report does not depend on who finished first. */
  summaries(): Summary[] {
    return [...this.done].sort(([a], [b]) => a - b).map(([, summary]) => summary);
  }

  /** Resolves once a tile has been saved. */
  finished(tile: number): Promise<void> {
    return this.milestones.reached(tile);
  }

  /** Ends every wait for a tile. */
  fail(reason: unknown): void {
    this.milestones.fail(reason);
  }

  /** The listener for a tile that is being solved. */
  within(tile: number): (progress: Progress) => void {
    return (progress) => {
      this.begun.set(tile, progress.fraction);
      this.tell(progress, false);
    };
  }

  /** Reports where the job stands between tiles. */
  announce(): void {
    this.tell(this.latest, true);
  }

  /** Time that passes before anyone works on the job says nothing of its pace. */
  idle(): void {
    if (this.done.size === this.reused) this.began = performance.now();
  }

  finish(tile: number, summary: Summary): void {
    this.done.set(tile, summary);
    this.begun.delete(tile);
    this.tell({ iteration: summary.iterations, residual: summary.residuals.at(-1) ?? 0 }, true);
    this.milestones.reach(tile);
  }

  private tell({ iteration, residual }: Omit<Progress, 'fraction'>, isBetweenTiles: boolean): void {
    const { tiles } = this;
    const tilesDone = this.done.size;
    const fraction = (tilesDone + sum([...this.begun.values()])) / tiles;
    const overall = Math.max(this.latest.fraction, fraction);
    this.latest = { fraction: overall, iteration, residual };
    const gained = overall - this.reused / tiles;
    const seconds = (performance.now() - this.began) / 1000;
    const estimate = gained > 0 && { secondsLeft: (seconds * (1 - overall)) / gained };
    this.listener?.({ ...this.latest, tilesDone, tiles, ...estimate }, isBetweenTiles);
  }
}
