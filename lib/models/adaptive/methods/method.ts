/** What a method of filling gaps is. */
import type { FloatArray } from '../../../core/tensor.js';
import type { Settings } from '../../problem.js';
import type { GapCounts } from '../gaps/counts.js';
import type { Frames } from '../gaps/frames.js';
import type { Covariance, Gaps } from '../model.js';
import type { Parallax, ViewAxes } from '../motion/parallax.js';
import type { Motion } from '../motion/tracks.js';
import type { Holdout } from '../validation/holdout.js';
import type { Workspace } from '../workspace.js';

/** A tile whose gaps are being filled. `x` holds the estimate so far. */
export interface Filling extends Workspace {
  gaps: Gaps;
  counts: GapCounts;
  frames: Frames;
  /** A copy of x that must stay as it is, and a stack to work in. */
  before: FloatArray;
  spare: FloatArray;
  /** The scene's, or else the tile's own, which are learned when they are first asked for. */
  covariances: () => Promise<Covariance[]>;
  /** Of a light field, measured when it is first asked for, along the scene's axes if they are known. */
  parallax: (axes?: ViewAxes) => Promise<Parallax | undefined>;
  /** Undefined unless narrow gaps lie in a light field, or in a video that moves. */
  motion: () => Promise<Motion | undefined>;
  /** For each frame that was warped: the mean square by which its sources disagree. */
  disagreements: Float64Array;
  /**
   * A tile that is its own sample is filled twice: in a `trial` with entries held out, and then
   * with all. Where that goes on from the trial's estimate, it is `resumed`.
   */
  pass: 'whole' | 'trial' | 'resumed';
}

/** A setting that is worth trying, and how its weight is to be fitted. */
export interface Candidate<Setting> {
  /** For the report. */
  name: string;
  /** Plain JSON. */
  setting: Setting;
  /** Its weight where too little is held out to tell. */
  prior: number;
  /** On its weight, if not 0 and 1. */
  bounds?: readonly [least: number, most: number];
  /** It is not judged: its estimate takes the place of the last. */
  fixed?: true;
  /** It is a start, so how far it moves a gap says nothing of that gap's error. */
  starts?: true;
  /** It alone fills the lost frames that lie between no others, which nothing held out imitates. */
  extrapolates?: true;
  /** Its time, in units of about one iteration of t-CTV. The slower it is, the more it must gain. */
  cost: number;
}

export interface Method<Setting = unknown> {
  name: string;
  /** The settings to try on these gaps, in order, fitted to the estimate that the methods before have left. */
  applies(tile: Filling, holdout: Holdout): Candidate<Setting>[] | Promise<Candidate<Setting>[]>;
  /** The most numbers that it holds besides the tile's stacks. */
  memory(shape: readonly number[], settings: Settings, threads: number): number;
  /** Overwrites x at the gaps with its own estimate. What it allocates is freed afterwards. */
  run(tile: Filling, setting: Setting): Promise<void>;
  /** Where gaps are narrow, it goes on from the trial's estimate, and those before it need not run again. */
  resumes?: true;
}
