/** Arrays in memory as the pipeline's source and sink. */
import { nextTurn } from '../core/async/pacing.js';
import { allocate, floatOf, type Float } from '../core/floats.js';
import { borrowRoom } from '../core/room.js';
import { discard } from '../core/session.js';
import { tensorSource } from '../core/source.js';
import { entryCount, type FloatArray, type NumericArray, type Tensor } from '../core/tensor.js';
import { slabs, wholeWindow, type Source } from '../core/window.js';
import { secondLayerOf, type Task } from '../models/problem.js';
import { runPipeline, type Route } from './pipeline.js';
import type { Report } from './report.js';
import { markedSource, READ_ENTRIES } from './request/marking.js';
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

async function readAll(
  source: Source<FloatArray>,
  float: Float,
  signal?: AbortSignal,
): Promise<FloatArray> {
  const data = allocate(float, entryCount(source.shape));
  using room = borrowRoom();
  let done = 0;
  for (const slab of slabs(wholeWindow(source.shape), READ_ENTRIES)) {
    data.set((await source.read(slab, room.bytes)).data, done);
    done += entryCount(slab.shape);
    await nextTurn(signal);
  }
  return data;
}

function memoryRoute(
  original: Source,
  { arrangement, gapRules, settings, signal, onProgress }: Request,
): Route<BlendedTiles, Recovered> {
  const source = arrangement.of(original);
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
      for (const [layer, data] of arrangement.isPlain ? [] : layers.entries()) {
        const solved = tensorSource({ data, shape: source.shape });
        const own = arrangement.undo(solved, layer === 0 ? original : undefined);
        layers[layer] = await readAll(own, plan.float, signal);
        discard(data);
      }
      signal?.throwIfAborted();
      const tensors = layers.splice(0).map((data) => ({ data, shape: [...original.shape] }));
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
  return recoverRequest(tensor, await checkRequest(task, tensor.shape, options), largest);
}

/** The same, once the options have been checked too. */
export async function recoverRequest(
  tensor: Tensor<NumericArray>,
  request: Request,
  largest?: number,
): Promise<Recovered> {
  const { data } = tensor;
  const { settings, arrangement, resources, signal } = request;
  const { shape } = arrangement;
  const spans = cutShape(shape, settings, largest);
  const footprint = { shape, settings, spans, float: floatOf(data) };
  // A single tile is solved in the array that is returned; several are blended into another.
  const blended =
    (tileCount(footprint) > 1 ? resultBytes(footprint) : 0) +
    (arrangement.isPlain ? 0 : resultBytes({ ...footprint, shape: tensor.shape }));
  const advice = blended > 0 ? ['work from file to file with recoverFile'] : [];
  const held = RUNTIME_BYTES + data.byteLength;
  const threads = fitThreads(footprint, resources, held + blended, advice);
  const lanes = fitLanes(footprint, { ...resources, threads }, held + blended);
  const route = memoryRoute(tensorSource(tensor), request);
  const work = (): Promise<Recovered> => runPipeline(route, request, { threads, lanes }, largest);
  const bytes = blended + memoryNeeded(footprint, threads, lanes);
  return withMemory(bytes, signal, work, resources.memory - held);
}
