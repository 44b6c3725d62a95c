/** The report of a recovery, merged from its tiles' summaries. */
import type { Precision } from '../core/session.js';
import { mean, sum } from '../core/statistics.js';
import type { Kind } from '../core/tensor.js';
import { BAND_AXIS } from '../models/problem.js';
import type {
  Findings,
  MethodReport,
  Model,
  Scale,
  Schedule,
  Settings,
  Status,
  Summary,
  Task,
} from '../models/problem.js';
import { viewOf } from '../models/adaptive/view.js';
import { describeFindings, mergeFindings } from './findings.js';
import { Arrangement } from './request/arrangement.js';
import { shapeOfData, type Plan } from './tiles/plan.js';

/** What a recovery did. Plain JSON. */
export interface Report extends Findings {
  /** The version of this format. New fields may appear without changing it. */
  version: 1;
  task: Task;
  /** `converged` only if every tile did. */
  status: Status;
  /** The most that any tile took. */
  iterations: number;
  /** Recovery alone: no file input or output, and no waiting for memory. */
  seconds: number;
  shape: number[];
  /** The one that made the result: `tctv`, where the adaptive model found that better in every tile. */
  model: Model;
  kind: Kind;
  directions: number[];
  /** `matrices` were given by the caller; `learned` is the adaptive model's own. */
  transform: 'dft' | 'dct' | 'matrices' | 'learned';
  /** Where recovery worked. */
  scale: Scale;
  /** The bands that were not used, if any. */
  badBands?: number[];
  /** The axes whose ends were taken for neighbours, if any. */
  wrap?: number[];
  precision: Precision;
  schedule: Schedule;
  threads: number;
  /** The number of parts that were solved separately and blended. */
  tiles: number;
  /** The last relative residual, of the worst tile. */
  residual: number;
  /** The relative residual that was aimed for. */
  tolerance: number;
  /** The relative residual after each iteration, of the worst tile at that iteration. Where
   * it was not measured, it repeats the next one that was. */
  residuals: number[];
  /** Seconds spent in kernels, by phase. */
  phases: Record<string, number>;
  /** Floating-point operations in matrix products. */
  flops: number;
  /** For the adaptive model: the methods, in the order in which they ran. */
  methods?: MethodReport[];
  /** Denoising: what was found and what was removed, in plain words. */
  description?: string;
  warnings: string[];
}

/** A tile that stopped early keeps its last residual. */
function worstResiduals(summaries: readonly Summary[]): number[] {
  const length = summaries.reduce((most, { residuals }) => Math.max(most, residuals.length), 0);
  return Array.from({ length }, (_, iteration) =>
    summaries.reduce(
      (worst, { residuals }) => Math.max(worst, residuals.at(iteration) ?? residuals.at(-1) ?? 0),
      0,
    ),
  );
}

function totalPhases(summaries: readonly Summary[]): Record<string, number> {
  const totals = new Map<string, number>();
  for (const [phase, seconds] of summaries.flatMap(({ phases }) => Object.entries(phases))) {
    totals.set(phase, (totals.get(phase) ?? 0) + seconds);
  }
  return Object.fromEntries(totals);
}

/** Seconds add up. Tiles have one weight, unless some fitted their own: then it is the mean. */
function mergeMethods(summaries: readonly Summary[]): MethodReport[] {
  const all = summaries.flatMap(({ methods = [] }) => methods);
  return [...new Set(all.map(({ name }) => name))].map((name) => {
    const own = all.filter((method) => method.name === name);
    const weights = own.flatMap(({ weight }) => weight ?? []);
    const seconds = sum(own.map((method) => method.seconds));
    const weight = new Set(weights).size === 1 ? weights[0] : mean(weights);
    return { name, seconds, ...(weights.length > 0 && { weight }) };
  });
}

function extremeWarnings(summaries: readonly Summary[]): string[] {
  const count = sum(summaries.map(({ extreme = 0 }) => extreme));
  if (count === 0) return [];
  // Tiles count what lies in their overlap twice.
  const about = summaries.length > 1 ? 'About ' : '';
  return [
    `${about}${count} of the observed values lie far beyond all the others. They were kept, but not used to fill the gaps. If they are faults, mark them as missing or use denoise.`,
  ];
}

/** Tiles repeat a warning, each with its own figures: the first speaks for all. */
function distinctWarnings(warnings: readonly string[]): string[] {
  const byWording = new Map<string, string>();
  for (const warning of warnings) {
    const wording = warning.replace(/\d[\d.e+-]*/g, '');
    if (!byWording.has(wording)) byWording.set(wording, warning);
  }
  return [...byWording.values()];
}

function transformName({ transform, model }: Settings): Report['transform'] {
  if (transform === undefined) return model === 'adaptive' ? 'learned' : 'dft';
  return typeof transform === 'string' ? transform : 'matrices';
}

/** Merges the summaries of all the tiles of a plan. */
export function makeReport(
  plan: Pick<Plan, 'shape' | 'mosaic' | 'settings' | 'warnings' | 'scene' | 'scale'>,
  summaries: readonly Summary[],
  run: Pick<Report, 'seconds' | 'threads' | 'warnings'>,
  { dataShape, badBands } = new Arrangement(shapeOfData(plan)),
): Report {
  const { task, model, kind, directions, precision, schedule, bands, wrap } = plan.settings;
  const most = (figure: 'iterations' | 'tolerance'): number =>
    summaries.reduce((largest, summary) => Math.max(largest, summary[figure]), 0);
  const residuals = worstResiduals(summaries);
  const solved = summaries.filter(({ missing }) => missing > 0);
  // A table's columns are its bands.
  const isByColumn = plan.shape.length === 2 && summaries[0].noiseByBand?.length === plan.shape[1];
  const view = viewOf(plan.shape, kind);
  const findings = mergeFindings(summaries, isByColumn ? plan.shape[1] : view.bands);
  const { noiseByBand } = findings;
  if (bands && noiseByBand && view.axis === BAND_AXIS && view.bands === bands.length) {
    const own = new Array<number>(dataShape[BAND_AXIS]).fill(0);
    bands.forEach((band, i) => (own[band] = noiseByBand[i]));
    findings.noiseByBand = own;
  }
  const ofTiles = distinctWarnings([
    ...extremeWarnings(summaries),
    ...(plan.scene?.warnings ?? []),
    ...summaries.flatMap(({ warnings }) => warnings),
  ]);
  return {
    version: 1,
    task,
    status: summaries.find(({ status }) => status !== 'converged')?.status ?? 'converged',
    iterations: most('iterations'),
    seconds: run.seconds,
    shape: [...dataShape],
    model: solved.length > 0 && solved.every((tile) => tile.model === 'tctv') ? 'tctv' : model,
    kind,
    directions: [...directions],
    transform: transformName(plan.settings),
    scale: plan.scale ?? 'linear',
    ...(badBands.length > 0 && { badBands }),
    ...(wrap && { wrap: [...wrap] }),
    precision,
    schedule,
    threads: run.threads,
    tiles: summaries.length,
    residual: residuals.at(-1) ?? 0,
    tolerance: most('tolerance'),
    residuals,
    phases: totalPhases(summaries),
    flops: summaries.reduce((sum, { flops }) => sum + flops, 0),
    ...(model === 'adaptive' && { methods: mergeMethods(summaries) }),
    ...findings,
    ...(task === 'denoise' && { description: describeFindings(findings, plan.settings) }),
    warnings: [...run.warnings, ...plan.warnings, ...ofTiles],
  };
}
