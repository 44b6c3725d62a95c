/** What a model is given in the solver's units, and what it gives back. */
import type { Session } from '../core/session.js';
import type { FloatArray } from '../core/tensor.js';
import type { Findings, Progress, Settings, Summary } from './problem.js';
import type { Estimate } from './units.js';

/** A tile in the solver's units and layout. */
export interface Scene {
  session: Session;
  settings: Settings;
  shape: readonly number[];
  /** A stack with values of about 1, and NaN at the gaps. A model may overwrite it. */
  data: FloatArray;
  /** The share of entries observed. */
  rate: number;
  /** The least and greatest values, but for extreme ones. */
  range: readonly [number, number];
  onProgress?: (progress: Progress) => void;
}

/** What a model found. Errors and noise are in the solver's units. */
export interface Solution extends Findings, Pick<Summary, 'status' | 'residuals' | 'tolerance'> {
  estimate: Estimate;
  warnings?: string[];
}
