/** Arrays in memory as the pipeline's source and sink. */
import { allocate, floatOf } from '../core/floats.js';
import { discard } from '../core/session.js';
import { tensorSource } from '../core/source.js';
import { entryCount, type FloatArray, type NumericArray, type Tensor } from '../core/tensor.js';
import { wholeWindow, type Source } from '../core/window.js';
import { secondLayerOf, type Task } from '../models/problem.js';
import { runPipeline, type Route } from './pipeline.js';
import type { Report } from './report.js';
import { markedSource } from './request/marking.js';
import { checkRequest, type Request } from './request/request.js';
import { withMemory } from './tiles/admission.js';
import { blendInto } from './tiles/blend.js';
import { cutShape, tileCount, tileWindow } from './tiles/cut.js';
import { LEFT, restoreLeft } from './tiles/left.js';
import { fitLanes, fitThreads, memoryNeeded, resultBytes, RUNTIME_BYTES } from './tiles/memory.js';
import { sceneLayer } from './tiles/mosaic.js';
import type { Plan } from './tiles/plan.js';
import type { TileStore } from './tiles/solve.js';

export interface Recovered {
  tensor: Tensor<FloatArray>;
  outliers?: Tensor<FloatArray>;
  uncertainty?: Tensor<FloatArray>;
  report: Report;
}

/** Blends each tile into the result, in the order of their numbers. A lone tile is the result. */
class BlendedTiles implements TileStore {
  readonly layers: FloatArray[] = [];
  readonly savesInOrder = true;

  constructor(
    readonly plan: Plan,
    private readonly signal?: AbortSignal,
  ) {}

  async save(tile: number, layers: FloatArray[]): Promise<void> {
    const { plan } = this;
    if (tileCount(plan) === 1) this.layers.push(...layers.splice(0));
    for (const [layer, data] of layers.entries()) {
      this.layers[layer] ??= allocate(plan.float, entryCount(plan.shape));
      const target = { window: wholeWindow(plan.shape), data: this.layers[layer] };
      await blendInto(plan, tile, { window: tileWindow(plan, tile), data }, target, this.signal);
    }
  }

  /** Frees whatever the sink has not taken. */
  close(): void {
    for (const layer of this.layers) discard(layer);
  }
}

function memoryRoute(
  source: Source,
  { gapRules, settings, signal, onProgress }: Request,
): Route<BlendedTiles, Recovered> {
  let reached = 0;
  return {
    source,
    openStore: async (plan) => new BlendedTiles(await plan(), signal),
    // These callers know no tiles, so the start and the end of one are no news to them.
    onProgress({ fraction, iteration, residual }, isBetweenTiles) {
      if (isBetweenTiles && (fraction < 1 || reached === 1)) return;
      reached = fraction;
      onProgress?.({ fraction, iteration, residual });
    },
    async sink({ plan, layers }, solving) {
      const report = await solving.report([]);
      const whole = wholeWindow(source.shape);
      if (plan.mosaic) {
        const marked = markedSource(source, gapRules, signal, LEFT);
        for (const [layer, data] of layers.entries()) {
          const mosaic = tensorSource({ data, shape: plan.shape });
          layers[layer] = (await sceneLayer(plan, layer, mosaic, marked, signal).read(whole)).data;
          discard(data);
        }
      }
      await restoreLeft(layers[0], whole, source, { gapRules, settings }, signal);
      signal?.throwIfAborted();
      const tensors = layers.splice(0).map((data) => ({ data, shape: [...whole.shape] }));
      const second = secondLayerOf(plan.settings);
      return { tensor: tensors[0], ...(second && { [second]: tensors[1] }), report };
    },
  };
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
  const lanes = fitLanes(footprint, { ...resources, threads }, held + blended);
  const route = memoryRoute(tensorSource(tensor), request);
  const work = (): Promise<Recovered> => runPipeline(route, request, { threads, lanes }, largest);
  const bytes = blended + memoryNeeded(footprint, threads, lanes);
  return withMemory(bytes, signal, work, resources.memory - held);
}
