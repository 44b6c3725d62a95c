/** The tiles in a job folder, on a disk or in a bucket. The submitter and any number of workers use them at once. */
import { tmpdir } from 'node:os';
import { TctvError } from '../../core/errors.js';
import type { FloatArray, Tensor } from '../../core/tensor.js';
import { wholeWindow, type Window } from '../../core/window.js';
import { isRemote, within } from '../../formats/storage/address.js';
import { guarded } from '../../formats/storage/failures.js';
import { Places, type Access } from '../../formats/storage/places.js';
import type { Store } from '../../formats/storage/store.js';
import type { Summary } from '../../models/problem.js';
import type { Plan } from '../../recovery/tiles/plan.js';
import { formOf, type StoredTiles, type TileForm } from '../stored-tiles.js';
import type { PlanFile } from './plan-file.js';
import {
  encodeTile,
  hasSoundChecksum,
  readTileHeader,
  readTileLayer,
  type TileHeader,
} from './tile-file.js';

export const TILES_FOLDER = 'tiles';

/** A tile's `input` is in the folder only while the tile is in the queue. */
export type TileRole = 'input' | 'solved';

export const TILE_NAME = /^\d{6,}\.(input|solved)$/;

export class FolderTiles implements StoredTiles {
  readonly id: string;
  readonly plan: Plan;
  /** It keeps what is read of the tiles in a bucket. */
  readonly places: Places;
  private readonly signal?: AbortSignal;
  /** The solved tiles that this process has written, or whose checksums it has checked. */
  private readonly sound = new Set<number>();

  constructor(
    readonly folder: string,
    { id, plan }: PlanFile,
    access: Pick<Access, 'signal' | 'roots'> = {},
    readonly reused = new Map<number, Summary>(),
  ) {
    this.id = id;
    this.plan = plan;
    this.signal = access.signal;
    this.places = new Places({ ...access, scratch: tmpdir() });
  }

  pathOf(tile: number, role: TileRole): string {
    return within(this.folder, `${TILES_FOLDER}/${String(tile).padStart(6, '0')}.${role}`);
  }

  /**
   * What became of a tile, or undefined if it has yet to be solved, or to be solved again. A look
   * that `isQuick` leaves the checksum to whoever reads the numbers.
   */
  async summaryOf(tile: number, isQuick = false): Promise<Summary | undefined> {
    await using places = this.places.fork(this.signal);
    return await this.withFile(tile, 'solved', places, async (file) => {
      const summary = (await this.headerIn(file, tile, 'solved', isQuick))?.summary;
      if (summary && !isQuick) this.sound.add(tile);
      // `save` replaces nothing in a bucket.
      if (!summary && isRemote(file.path)) await places.remove(file.path);
      return summary;
    });
  }

  /** A tile that is solved twice has other times in its header, which would mislead whoever is reading its ranges. */
  async save(tile: number, layers: readonly FloatArray[], summary: Summary): Promise<void> {
    const [path, { places }] = [this.pathOf(tile, 'solved'), this];
    const parts = await encodeTile({ ...this.headerOf(tile), summary }, layers, this.signal);
    const isOurs = await guarded('write', path, undefined, () =>
      isRemote(path) ? places.putIfAbsent(path, parts) : places.put(path, parts).then(() => true),
    );
    if (isOurs) this.sound.add(tile);
  }

  async read(
    tile: number,
    layer: number,
    window: Window,
    room?: Uint8Array,
  ): Promise<Tensor<FloatArray>> {
    const tensor = await this.withFile(tile, 'solved', this.places, async (file) => {
      if (!this.sound.has(tile) && !(await this.headerIn(file, tile, 'solved'))) return undefined;
      this.sound.add(tile);
      return readTileLayer(file, formOf(this.plan, tile), layer, window, this.signal, room);
    });
    if (tensor) return tensor;
    const message = `${this.pathOf(tile, 'solved')} is missing or damaged. The same command solves it again.`;
    throw new TctvError('CORRUPT_FILE', message);
  }

  async saveInput(tile: number, data: FloatArray): Promise<void> {
    const path = this.pathOf(tile, 'input');
    const parts = await encodeTile(this.headerOf(tile), [data], this.signal);
    await guarded('write', path, undefined, () => this.places.put(path, parts));
  }

  /** Undefined if it is missing or damaged. */
  async readInput(tile: number): Promise<Tensor<FloatArray> | undefined> {
    const form = this.formOf(tile, 'input');
    await using places = this.places.fork(this.signal);
    return await this.withFile(
      tile,
      'input',
      places,
      async (file) =>
        (await this.headerIn(file, tile, 'input')) &&
        readTileLayer(file, form, 0, wholeWindow(form.shape), this.signal),
    );
  }

  removeInput(tile: number): Promise<void> {
    const path = this.pathOf(tile, 'input');
    return guarded('write', path, this.signal, () => this.places.remove(path));
  }

  close(): Promise<void> {
    return this.places.close();
  }

  private headerOf(tile: number): TileHeader {
    const { float, shape } = formOf(this.plan, tile);
    return { job: this.id, tile, float, shape };
  }

  private formOf(tile: number, role: TileRole): TileForm {
    const form = formOf(this.plan, tile);
    return role === 'input' ? { ...form, layers: 1 } : form;
  }

  /** Undefined unless the file is that very tile. */
  private async headerIn(
    file: Store,
    tile: number,
    role: TileRole,
    isQuick = false,
  ): Promise<TileHeader | undefined> {
    const header = await readTileHeader(file, this.formOf(tile, role));
    const isOurs = header?.job === this.id && header.tile === tile;
    return isOurs && (isQuick || (await hasSoundChecksum(file, this.signal))) ? header : undefined;
  }

  /** Undefined if there is no such file. */
  private async withFile<Result>(
    tile: number,
    role: TileRole,
    places: Places,
    use: (file: Store) => Promise<Result>,
  ): Promise<Result | undefined> {
    const path = this.pathOf(tile, role);
    const file = await guarded('read', path, this.signal, () => places.open(path)).catch(
      (error: unknown) => {
        if (!(error instanceof TctvError && error.code === 'FILE_NOT_FOUND')) throw error;
      },
    );
    return file
      ? guarded('read', path, this.signal, () => use(file).finally(() => file.close()))
      : undefined;
  }
}
