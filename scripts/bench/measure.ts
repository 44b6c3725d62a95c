/** One measurement in a process of its own, so that its peak memory is its own. Prints JSON. */
import { readFileSync } from 'node:fs';
import { median } from '../../lib/core/statistics.js';
import { complete, denoise, type DenoiseOptions, type Report } from '../../lib/recovery/index.js';
import { loadCase, score } from './cases.js';
import { mirrored } from './mirror.js';

export interface Request {
  name: string;
  options: DenoiseOptions;
  /** The median of this many calls is taken. */
  runs: number;
  /** A factor on the entries: the scene is mirrored along its rows and columns. */
  growth?: number;
}

export interface Measurement {
  psnr: number;
  seconds: number;
  entries: number;
  /** Of the whole process, which also holds the truth and the damaged data, after one call. */
  peakBytes: number;
  report: Report;
}

/** Linux counts the parent's memory at the fork in `maxRSS`, but not in VmHWM. Both are in KiB. */
function peakBytes(): number {
  const status = process.platform === 'linux' ? readFileSync('/proc/self/status', 'utf8') : '';
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
}

const { name, options, runs, growth = 1 } = JSON.parse(process.argv[2]) as Request;
const { task, kind, truth, damaged } = await loadCase(name, (scene) => mirrored(scene, growth));
const recover = task === 'complete' ? complete : denoise;
const first = await recover(damaged, { kind, ...options });
const peak = peakBytes();
const reports = [first.report];
while (reports.length < runs) reports.push((await recover(damaged, { kind, ...options })).report);
const seconds = median(reports.map((report) => report.seconds));
const measurement: Measurement = {
  psnr: score(first.tensor.data, truth),
  seconds,
  entries: truth.data.length,
  peakBytes: peak,
  report: reports.find((report) => report.seconds === seconds) ?? first.report,
};
console.log(JSON.stringify(measurement));
