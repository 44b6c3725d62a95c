/** How far a recovery has come, over all its tiles. */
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
  private readonly finished: Map<number, Summary>;
  private readonly reused: number;
  private began = performance.now();
  private latest: Progress = { fraction: 0, iteration: 0, residual: 1 };

  constructor(
    private readonly tiles: number,
    reused: ReadonlyMap<number, Summary> | undefined,
    private readonly listener?: TileListener,
  ) {
    this.finished = new Map(reused);
    this.reused = this.finished.size;
  }

  /** The tiles that are still to be solved, in order. */
  remaining(): number[] {
    return [...Array(this.tiles).keys()].filter((tile) => !this.finished.has(tile));
  }

  /** In the order of the tiles, so that the report does not depend on who finished first. */
  summaries(): Summary[] {
    return [...this.finished].sort(([a], [b]) => a - b).map(([, summary]) => summary);
  }

  /** Reports the progress of the tile that is being solved. */
  readonly withinTile = (
    { fraction, iteration, residual }: Progress,
    isBetweenTiles = false,
  ): void => {
    const { tiles } = this;
    const tilesDone = this.finished.size;
    const overall = Math.max(this.latest.fraction, (tilesDone + fraction) / tiles);
    this.latest = { fraction: overall, iteration, residual };
    const gained = overall - this.reused / tiles;
    const seconds = (performance.now() - this.began) / 1000;
    const estimate = gained > 0 && { secondsLeft: (seconds * (1 - overall)) / gained };
    this.listener?.({ ...this.latest, tilesDone, tiles, ...estimate }, isBetweenTiles);
  };

  /** Reports where the job stands between tiles. */
  announce(): void {
    this.withinTile({ ...this.latest, fraction: 0 }, true);
  }

  /** Time that passes before anyone works on the job says nothing of its pace. */
  idle(): void {
    if (this.finished.size === this.reused) this.began = performance.now();
  }

  finish(tile: number, summary: Summary): void {
    this.finished.set(tile, summary);
    const residual = summary.residuals.at(-1) ?? 0;
    this.withinTile({ fraction: 0, iteration: summary.iterations, residual }, true);
  }
}
