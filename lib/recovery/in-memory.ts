/** A recovery from memory to memory: request → plan → tiles → blend → report. */
import { allocate, floatOf } from '../core/floats.js';
import { discard } from '../core/session.js';
import { tensorSource } from '../core/source.js';
import { entryCount, type FloatArray, type NumericArray, type Tensor } from '../core/tensor.js';
import { wholeWindow, type Source } from '../core/window.js';
import type { Control, Progress, Task } from '../models/problem.js';
import { overallProgress } from './progress.js';
import { makeReport, type Report } from './report.js';
import { markedSource } from './request/gaps.js';
import { checkRequest, type Request } from './request/request.js';
import { withMemory } from './tiles/admission.js';
import { blendInto } from './tiles/blend.js';
import { cutShape, tileCount, tileWindow } from './tiles/cut.js';
import { fitThreads, memoryNeeded, resultBytes, RUNTIME_BYTES } from './tiles/memory.js';
import { makePlan, type Plan } from './tiles/plan.js';
import { solveTile, type SolvedTile, type TileSummary } from './tiles/solve.js';

export interface Recovered {
  tensor: Tensor<FloatArray>;
  outliers?: Tensor<FloatArray>;
  report: Report;
}

/** The result's entries and then, for `denoise`, those of its outliers. */
type Layers = FloatArray[];

function layersOf({ tensor, outliers }: SolvedTile): Layers {
  return outliers ? [tensor.data, outliers.data] : [tensor.data];
}

async function solveAll(
  plan: Plan,
  marked: Source<FloatArray>,
  control: Control,
): Promise<{ layers: Layers; summaries: TileSummary[] }> {
  const count = tileCount(plan);
  if (count === 1) {
    const solved = await solveTile(plan, 0, marked, control);
    return { layers: layersOf(solved), summaries: [solved.summary] };
  }
  const progressAfter = overallProgress(control.onProgress, count);
  const summaries: TileSummary[] = [];
  const layers: Layers = [];
  let parts: Layers = [];
  try {
    for (let index = 0; index < count; index++) {
      const onProgress = progressAfter(index);
      const solved = await solveTile(plan, index, marked, { ...control, onProgress });
      summaries.push(solved.summary);
      parts = layersOf(solved);
      for (const [layer, data] of parts.entries()) {
        layers[layer] ??= allocate(plan.float, entryCount(plan.shape));
        const target = { window: wholeWindow(plan.shape), data: layers[layer] };
        const part = { window: tileWindow(plan, index), data };
        await blendInto(plan, index, part, target, control.signal);
      }
      for (const data of parts.splice(0)) discard(data);
    }
    return { layers, summaries };
  } catch (error) {
    for (const data of [...layers, ...parts]) discard(data);
    throw error;
  }
}

async function run(
  values: Source,
  { gapRules, settings, signal, onProgress, warnings }: Request,
  threads: number,
  largest?: number,
): Promise<Recovered> {
  const began = performance.now();
  let reached = 0;
  const follow = (progress: Progress): void => {
    reached = progress.fraction;
    onProgress?.(progress);
  };
  const control = { threads, signal, onProgress: follow };
  const plan = await makePlan(values, gapRules, settings, control, largest);
  const { layers, summaries } = await solveAll(
    plan,
    markedSource(values, gapRules, signal),
    control,
  );
  const seconds = (performance.now() - began) / 1000;
  const report = makeReport(plan, summaries, { seconds, threads, warnings });
  if (reached < 1) follow({ fraction: 1, iteration: report.iterations, residual: report.residual });
  signal?.throwIfAborted();
  const tensors = layers.map((data) => ({ data, shape: [...plan.shape] }));
  return { tensor: tensors[0], outliers: tensors.at(1), report };
}

/** Recovers a tensor whose form has been checked. `largest` overrides the entries of a tile. */
export async function recover(
  task: Task,
  tensor: Tensor<NumericArray>,
  options: unknown,
  largest?: number,
): Promise<Recovered> {
  const { data, shape } = tensor;
  const request = await checkRequest(task, shape, options);
  const { settings, resources, signal } = request;
  const spans = cutShape(shape, settings, largest);
  const footprint = { shape, settings, spans, float: floatOf(data) };
  // A single tile is solved in the array that is returned; several are blended into another.
  const blended = tileCount(footprint) > 1 ? resultBytes(footprint) : 0;
  const advice = blended > 0 ? ['work from file to file with recoverFile'] : [];
  const held = RUNTIME_BYTES + data.byteLength;
  const threads = fitThreads(footprint, resources, held + blended, advice);
  const work = (): Promise<Recovered> => run(tensorSource(tensor), request, threads, largest);
  const bytes = blended + memoryNeeded(footprint, threads);
  return withMemory(bytes, signal, work, resources.memory - held);
}
