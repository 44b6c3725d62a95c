/** The tiles in a job folder. The submitter and any number of workers use them at once. */
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { FloatArray, Tensor } from '../../core/tensor.js';
import { wholeWindow, type Window } from '../../core/window.js';
import { guarded } from '../../formats/storage/failures.js';
import type { Summary } from '../../models/problem.js';
import type { Plan } from '../../recovery/tiles/plan.js';
import { formOf, type StoredTiles, type TileForm } from '../stored-tiles.js';
import type { PlanFile } from './plan-file.js';
import { readTileFile, verifyTileFile, writeTileFile, type TileHeader } from './tile-file.js';

export const TILES_FOLDER = 'tiles';

/** A tile's `input` is in the folder only while the tile is in the queue. */
export type TileRole = 'input' | 'solved';

export const TILE_NAME = /^\d{6,}\.(input|solved)$/;

export class FolderTiles implements StoredTiles {
  readonly id: string;
  readonly plan: Plan;

  constructor(
    readonly folder: string,
    { id, plan }: PlanFile,
    private readonly signal?: AbortSignal,
    readonly reused = new Map<number, Summary>(),
  ) {
    this.id = id;
    this.plan = plan;
  }

  pathOf(tile: number, role: TileRole): string {
    return join(this.folder, TILES_FOLDER, `${String(tile).padStart(6, '0')}.${role}`);
  }

  /** What became of a tile, or undefined if it has yet to be solved, or to be solved again. */
  async summaryOf(tile: number): Promise<Summary | undefined> {
    return (await this.verify(tile, 'solved'))?.summary;
  }

  save(tile: number, layers: readonly FloatArray[], summary: Summary): Promise<void> {
    const header = { ...this.headerOf(tile), summary };
    return writeTileFile(this.pathOf(tile, 'solved'), header, layers, this.signal);
  }

  read(
    tile: number,
    layer: number,
    window: Window,
    room?: Uint8Array,
  ): Promise<Tensor<FloatArray>> {
    return this.readRole(tile, 'solved', layer, window, room);
  }

  saveInput(tile: number, data: FloatArray): Promise<void> {
    return writeTileFile(this.pathOf(tile, 'input'), this.headerOf(tile), [data], this.signal);
  }

  /** Undefined if it is missing or damaged. */
  async readInput(tile: number): Promise<Tensor<FloatArray> | undefined> {
    if (!(await this.verify(tile, 'input'))) return undefined;
    return this.readRole(tile, 'input', 0, wholeWindow(formOf(this.plan, tile).shape));
  }

  removeInput(tile: number): Promise<void> {
    const path = this.pathOf(tile, 'input');
    return guarded('write', path, this.signal, () => rm(path, { force: true }));
  }

  private headerOf(tile: number): TileHeader {
    const { float, shape } = formOf(this.plan, tile);
    return { job: this.id, tile, float, shape };
  }

  private formOf(tile: number, role: TileRole): TileForm {
    const form = formOf(this.plan, tile);
    return role === 'input' ? { ...form, layers: 1 } : form;
  }

  private async verify(tile: number, role: TileRole): Promise<TileHeader | undefined> {
    const path = this.pathOf(tile, role);
    const header = await guarded('read', path, this.signal, () =>
      verifyTileFile(path, this.formOf(tile, role), this.signal),
    );
    return header?.job === this.id && header.tile === tile ? header : undefined;
  }

  private readRole(
    tile: number,
    role: TileRole,
    layer: number,
    window: Window,
    room?: Uint8Array,
  ): Promise<Tensor<FloatArray>> {
    const path = this.pathOf(tile, role);
    return guarded('read', path, this.signal, () =>
      readTileFile(path, this.formOf(tile, role), layer, window, this.signal, room),
    );
  }
}
