/** What the windows' solves add up to: one list of residuals, one status, and progress. */
import type { Outcome } from '../../../solver/admm.js';
import type { Progress } from '../../problem.js';

export class History implements Outcome {
  /** Of the latest sweep: converged if every window's last stage did. */
  status: Outcome['status'] = 'max-iterations';
  /** The worst window's, at each iteration of each stage of the finished sweeps. */
  readonly residuals: number[];
  readonly #onProgress?: (progress: Progress) => void;
  /** The same for each stage of the sweep in hand. */
  readonly #worst: number[][] = [];
  #converged = true;
  #fraction = 0;
  #iteration: number;

  /** `earlier` are the residuals of the sweeps that these go on from. */
  constructor(earlier: readonly number[], onProgress?: (progress: Progress) => void) {
    this.residuals = [...earlier];
    this.#iteration = earlier.length;
    this.#onProgress = onProgress;
  }

  /** A listener for one stage of one window, which stands for all the windows of its sweep. */
  follower(): (iteration: number, residual: number) => void {
    let done = 0;
    return (iteration, residual) => {
      this.#iteration += iteration - done;
      done = iteration;
      this.#report(residual);
    };
  }

  /** Takes in a window's stages, which were that share of all the work. */
  addWindow(outcomes: readonly Outcome[], share: number): void {
    outcomes.forEach(({ residuals }, stage) => {
      const worst = (this.#worst[stage] ??= []);
      residuals.forEach((residual, i) => (worst[i] = Math.max(worst.at(i) ?? 0, residual)));
    });
    this.#fraction = Math.min(1, this.#fraction + share);
    if (outcomes.length === 0) return;
    const { status, residuals } = outcomes[outcomes.length - 1];
    this.#converged &&= status === 'converged';
    this.#report(residuals[residuals.length - 1]);
  }

  endSweep(): void {
    this.residuals.push(...this.#worst.splice(0).flat());
    this.status = this.#converged ? 'converged' : 'max-iterations';
    this.#converged = true;
    this.#iteration = this.residuals.length;
  }

  #report(residual: number): void {
    this.#onProgress?.({ fraction: this.#fraction, iteration: this.#iteration, residual });
  }
}
