/** The public metrics and test data. */
export { analyse } from './analyse.js';
export type { Analysis, AnalysisOptions, Decay, GradientAnalysis, Sampling } from './analyse.js';
export { sam } from './angle.js';
export type { MetricOptions } from './comparison.js';
export { damage, type DamageOptions } from './damage.js';
export { ergas, psnr, relativeError } from './distortion.js';
export type { Pattern } from './patterns.js';
export { defaultPeak } from './peak.js';
export { fsim, ssim } from './similarity.js';
export { synthesize, type SynthesisOptions } from './synthesize.js';
