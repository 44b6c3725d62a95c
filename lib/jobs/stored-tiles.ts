/** Solved tiles that wait on disk, and are blended as the outputs are written. */
import { FLOAT_BYTES, type Float } from '../core/floats.js';
import { discard } from '../core/session.js';
import { tensorSource } from '../core/source.js';
import { entryCount, type FloatArray, type Tensor } from '../core/tensor.js';
import type { Source, Window } from '../core/window.js';
import { guarded } from '../formats/storage/failures.js';
import { bytesOf } from '../formats/storage/numbers.js';
import { RawArray } from '../formats/storage/raw-array.js';
import { createSpool, type Store } from '../formats/storage/store.js';
import { secondLayerOf } from '../models/problem.js';
import { blendedSource } from '../recovery/tiles/blend.js';
import { tileCount, tileWindow } from '../recovery/tiles/cut.js';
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
  read(tile: number, layer: number, window: Window, room?: Uint8Array): Promise<Tensor<FloatArray>>;
}

export function formOf(outline: Outline, tile: number): TileForm {
  const layers = secondLayerOf(outline.settings) ? 2 : 1;
  return { shape: tileWindow(outline, tile).shape, float: outline.float, layers };
}

export function layerBytes({ shape, float }: Omit<TileForm, 'layers'>): number {
  return entryCount(shape) * FLOAT_BYTES[float];
}

/** The bytes of all the solved tiles. */
export function storeBytes(outline: Outline, dropsSecondLayer = false): number {
  const shape = outline.spans.map((spans) => spans.reduce((sum, [from, to]) => sum + to - from, 0));
  const layers = dropsSecondLayer ? 1 : formOf(outline, 0).layers;
  return layers * layerBytes({ shape, float: outline.float });
}

export function readLayer(
  store: Store,
  offset: number,
  { shape, float }: TileForm,
  window: Window,
  signal?: AbortSignal,
  room?: Uint8Array,
): Promise<Tensor<FloatArray>> {
  const array = new RawArray(store, { shape, dtype: float, offset }, signal);
  return array.read(window, room) as Promise<Tensor<FloatArray>>;
}

/** What the outputs need of the tiles. */
export type TileReader = Pick<StoredTiles, 'plan' | 'read'>;

/** One layer of the whole result, blended as it is read. */
export function blendedLayer(
  store: TileReader,
  layer: number,
  signal?: AbortSignal,
): Source<FloatArray> {
  const read = (tile: number, window: Window, room: Uint8Array): Promise<Tensor<FloatArray>> =>
    store.read(tile, layer, window, room);
  return blendedSource(store.plan, read, signal);
}

/** The tiles of a run without a job folder: in memory if one or few, else in a file without a name. */
export class ScratchTiles implements StoredTiles {
  private readonly offsets: number[] = [];
  private readonly lone: FloatArray[] = [];
  private used = 0;

  private constructor(
    readonly plan: Plan,
    readonly dropsSecondLayer: boolean,
    private readonly spool: Store | undefined,
    private readonly label: string,
    private readonly signal?: AbortSignal,
  ) {}

  static opener(folder: string, dropsSecondLayer: boolean, signal?: AbortSignal) {
    return async (makePlan: () => Promise<Plan>): Promise<ScratchTiles> => {
      const [plan, label] = [await makePlan(), `a temporary file in ${folder}`];
      const create = (): Promise<Store> =>
        createSpool(storeBytes(plan, dropsSecondLayer), label, folder);
      const spool = tileCount(plan) > 1 ? await guarded('write', label, signal, create) : undefined;
      return new ScratchTiles(plan, dropsSecondLayer, spool, label, signal);
    };
  }

  async save(tile: number, layers: FloatArray[]): Promise<void> {
    const { spool } = this;
    if (!spool) return void this.lone.push(...layers.splice(0));
    let position = (this.offsets[tile] = this.used);
    this.used += layers.length * layers[0].byteLength;
    await guarded('write', this.label, this.signal, async () => {
      for (const layer of layers) {
        await spool.write(bytesOf(layer), position);
        position += layer.byteLength;
      }
    });
  }

  read(
    tile: number,
    layer: number,
    window: Window,
    room?: Uint8Array,
  ): Promise<Tensor<FloatArray>> {
    const { spool } = this;
    const form = formOf(this.plan, tile);
    if (!spool) return tensorSource({ ...form, data: this.lone[layer] }).read(window, room);
    const offset = this.offsets[tile] + layer * layerBytes(form);
    return guarded('read', this.label, this.signal, () =>
      readLayer(spool, offset, form, window, this.signal, room),
    );
  }

  async close(): Promise<void> {
    for (const layer of this.lone) discard(layer);
    await this.spool?.close();
  }
}
