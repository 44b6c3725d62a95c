/** Solved tiles that wait on disk, and are blended as the outputs are written. */
import { FLOAT_BYTES, type Float } from '../core/floats.js';
import { entryCount, type FloatArray, type Tensor } from '../core/tensor.js';
import type { Source, Window } from '../core/window.js';
import { guarded } from '../formats/storage/failures.js';
import { bytesOf } from '../formats/storage/numbers.js';
import { RawArray } from '../formats/storage/raw-array.js';
import { createSpool, type Store } from '../formats/storage/store.js';
import { secondLayerOf } from '../models/problem.js';
import { blendedSource } from '../recovery/tiles/blend.js';
import { tileWindow } from '../recovery/tiles/cut.js';
import type { Outline, Plan } from '../recovery/tiles/plan.js';
import type { TileStore } from '../recovery/tiles/solve.js';

/** A solved tile has a layer of results and may have a second, of outliers or uncertainty. */
export interface TileForm {
  shape: readonly number[];
  float: Float;
  layers: number;
}

export const RESULT_LAYER = 0;
export const SECOND_LAYER = 1;

export interface StoredTiles extends TileStore {
  /** A window of a saved tile, in the tile's own coordinates. */
  read(tile: number, layer: number, window: Window): Promise<Tensor<FloatArray>>;
}

export function formOf(outline: Outline, tile: number): TileForm {
  const layers = secondLayerOf(outline.settings) ? 2 : 1;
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

/** One layer of the whole result, blended as it is read. */
export function blendedLayer(
  store: StoredTiles,
  layer: number,
  signal?: AbortSignal,
): Source<FloatArray> {
  return blendedSource(store.plan, (tile, window) => store.read(tile, layer, window), signal);
}

/** The tiles of a run without a job folder: in memory if few, else in a file without a name. */
export class ScratchTiles implements StoredTiles {
  private readonly offsets: number[] = [];
  private used = 0;

  private constructor(
    readonly plan: Plan,
    private readonly spool: Store,
    private readonly label: string,
    private readonly signal?: AbortSignal,
  ) {}

  static opener(folder: string, signal?: AbortSignal) {
    return async (makePlan: () => Promise<Plan>): Promise<ScratchTiles> => {
      const [plan, label] = [await makePlan(), `a temporary file in ${folder}`];
      const create = (): Promise<Store> => createSpool(storeBytes(plan), label, folder);
      return new ScratchTiles(plan, await guarded('write', label, signal, create), label, signal);
    };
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

  close(): Promise<void> {
    return this.spool.close();
  }
}
