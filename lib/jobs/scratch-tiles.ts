/** Where solved tiles wait to be blended. */
import { FLOAT_BYTES, type Float } from '../core/floats.js';
import { discard } from '../core/session.js';
import { entryCount, type FloatArray, type Tensor } from '../core/tensor.js';
import type { Source, Window } from '../core/window.js';
import { guarded } from '../formats/storage/failures.js';
import { bytesOf } from '../formats/storage/numbers.js';
import { RawArray } from '../formats/storage/raw-array.js';
import { createSpool, type Store } from '../formats/storage/store.js';
import type { Control } from '../models/problem.js';
import { blendedSource } from '../recovery/tiles/blend.js';
import { tileCount, tileWindow } from '../recovery/tiles/cut.js';
import type { Plan } from '../recovery/tiles/plan.js';
import { solveTile, type TileSummary } from '../recovery/tiles/solve.js';

/** What is known of a plan before the data has been read. */
export type Outline = Pick<Plan, 'shape' | 'settings' | 'spans' | 'float'>;

/** A solved tile has a layer of results and, for `denoise`, one of outliers. */
export interface TileForm {
  shape: readonly number[];
  float: Float;
  layers: number;
}

export const RESULT_LAYER = 0;
export const OUTLIER_LAYER = 1;

export interface TileStore {
  readonly plan: Plan;
  save(tile: number, layers: readonly FloatArray[], summary: TileSummary): Promise<void>;
  /** A window of a saved tile, in the tile's own coordinates. */
  read(tile: number, layer: number, window: Window): Promise<Tensor<FloatArray>>;
}

export function formOf(outline: Outline, tile: number): TileForm {
  const layers = outline.settings.task === 'denoise' ? 2 : 1;
  return { shape: tileWindow(outline, tile).shape, float: outline.float, layers };
}

export function layerBytes({ shape, float }: Omit<TileForm, 'layers'>): number {
  return entryCount(shape) * FLOAT_BYTES[float];
}

/** The bytes of all the solved tiles. */
export function storeBytes(outline: Outline): number {
  const shape = outline.spans.map((spans) => spans.reduce((sum, [from, to]) => sum + to - from, 0));
  return formOf(outline, 0).layers * layerBytes({ shape, float: outline.float });
}

export function readLayer(
  store: Store,
  offset: number,
  { shape, float }: TileForm,
  window: Window,
  signal?: AbortSignal,
): Promise<Tensor<FloatArray>> {
  const array = new RawArray(store, { shape, dtype: float, offset }, signal);
  return array.read(window) as Promise<Tensor<FloatArray>>;
}

/** Solves a tile whose input has been read, saves it, and frees its memory. */
export async function solveAndSave(
  store: TileStore,
  tile: number,
  input: Tensor<FloatArray>,
  control: Control,
): Promise<{ summary: TileSummary; seconds: number }> {
  const began = performance.now();
  const source = { shape: store.plan.shape, read: () => Promise.resolve(input) };
  const { tensor, outliers, summary } = await solveTile(store.plan, tile, source, control);
  const seconds = (performance.now() - began) / 1000;
  const layers = outliers ? [tensor.data, outliers.data] : [tensor.data];
  try {
    await store.save(tile, layers, summary);
  } finally {
    for (const layer of layers) discard(layer);
  }
  return { summary, seconds };
}

/** One layer of the whole result, blended as it is read. */
export function blendedLayer(
  store: TileStore,
  layer: number,
  signal?: AbortSignal,
): Source<FloatArray> {
  const open = (tile: number): Promise<Source<FloatArray>> =>
    Promise.resolve({
      shape: formOf(store.plan, tile).shape,
      read: (window) => store.read(tile, layer, window),
    });
  return blendedSource(store.plan, open, signal);
}

/** The tiles of a run without a job folder: in memory if few, else in a file without a name. */
export class ScratchTiles implements TileStore {
  private readonly offsets: number[];
  private used = 0;

  private constructor(
    readonly plan: Plan,
    private readonly spool: Store,
    private readonly label: string,
    private readonly signal?: AbortSignal,
  ) {
    this.offsets = new Array<number>(tileCount(plan));
  }

  static async create(plan: Plan, folder: string, signal?: AbortSignal): Promise<ScratchTiles> {
    const label = `a temporary file in ${folder}`;
    const spool = await guarded('write', label, signal, () =>
      createSpool(storeBytes(plan), label, folder),
    );
    return new ScratchTiles(plan, spool, label, signal);
  }

  save(tile: number, layers: readonly FloatArray[]): Promise<void> {
    return guarded('write', this.label, this.signal, async () => {
      this.offsets[tile] = this.used;
      for (const layer of layers) {
        await this.spool.write(bytesOf(layer), this.used);
        this.used += layer.byteLength;
      }
    });
  }

  read(tile: number, layer: number, window: Window): Promise<Tensor<FloatArray>> {
    const form = formOf(this.plan, tile);
    const offset = this.offsets[tile] + layer * layerBytes(form);
    return guarded('read', this.label, this.signal, () =>
      readLayer(this.spool, offset, form, window, this.signal),
    );
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.spool.close();
  }
}
