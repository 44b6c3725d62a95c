/** A job folder that this run has locked. Files in it that are not the job's are left alone. */
import { mkdir, readdir, rm, rmdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { guarded } from '../../formats/storage/failures.js';
import { REVISION } from '../../models/adaptive/model.js';
import type { Planner } from '../../recovery/pipeline.js';
import { tileCount } from '../../recovery/tiles/cut.js';
import { withoutOldFindings, withRemoved } from '../legacy/plans.js';
import { PARTIAL_SUFFIX, unlessMissing } from './files.js';
import { FolderTiles, TILE_NAME, TILES_FOLDER } from './folder-tiles.js';
import { anotherJob } from './identity.js';
import { lockFolder } from './lock.js';
import { PLAN_FILE, readPlanFile, writePlanFile, type PlanFile } from './plan-file.js';

export class JobFolder {
  /** What an earlier run left. */
  earlier?: PlanFile;

  private constructor(
    readonly path: string,
    private readonly isNew: boolean,
    private readonly unlock: () => Promise<void>,
    private readonly signal?: AbortSignal,
  ) {}

  static open(path: string, signal?: AbortSignal): Promise<JobFolder> {
    return guarded('write', path, signal, async () => {
      if ((await unlessMissing(stat(path)))?.isDirectory() === false) {
        throw new TctvError('CANNOT_WRITE', `${path} is a file. Give a folder for job (--job).`);
      }
      const isNew = (await mkdir(path, { recursive: true })) !== undefined;
      const folder = new JobFolder(path, isNew, await lockFolder(path, signal), signal);
      try {
        folder.earlier = await readPlanFile(path);
        await folder.removeWhere((name) => PARTIAL_SUFFIX.test(name));
        return folder;
      } catch (error) {
        await folder[Symbol.asyncDispose]();
        throw error;
      }
    });
  }

  /** The disk space that solved tiles already take. */
  async bytesHeld(): Promise<number> {
    let bytes = 0;
    for (const path of await this.tilePaths()) {
      if (path.endsWith('.solved')) bytes += (await unlessMissing(stat(path)))?.size ?? 0;
    }
    return bytes;
  }

  /**
   * Goes on with the earlier plan if the data is the same, or else keeps a new one. Under another
   * revision of the models the solved tiles stand, and the scene model is fitted again for the rest.
   */
  async begin(data: string, makePlan: Planner): Promise<FolderTiles> {
    const { path, earlier, signal } = this;
    if (earlier && earlier.data !== data) {
      throw anotherJob(path, 'the input or its mask has changed since');
    }
    const content = earlier ?? (await writePlanFile(path, data, await makePlan()));
    const tiles = join(path, TILES_FOLDER);
    await guarded('write', tiles, signal, () => mkdir(tiles, { recursive: true }));
    const store = new FolderTiles(path, content, signal);
    const { plan, reused } = store;
    for (let tile = 0; tile < tileCount(plan); tile++) {
      const summary = await store.summaryOf(tile);
      if (summary) reused.set(tile, withRemoved(summary));
    }
    if (plan.revision === REVISION || reused.size === tileCount(plan)) return store;
    const revised = await makePlan(withoutOldFindings(plan));
    return new FolderTiles(path, await writePlanFile(path, data, revised, earlier), signal, reused);
  }

  /** Leaves the plan and the solved tiles, or with `keep` false nothing. */
  finish(keep: boolean): Promise<void> {
    return guarded('write', this.path, undefined, async () => {
      await this.removeWhere((name) => !keep || !name.endsWith('.solved'));
      if (keep) return;
      await rm(join(this.path, PLAN_FILE), { force: true });
      await this.unlock();
      await Promise.allSettled([rmdir(join(this.path, TILES_FOLDER)).then(() => rmdir(this.path))]);
    });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    // Neither failure matters: a lock goes stale, and a folder that holds something should stay.
    await Promise.allSettled([this.unlock()]);
    if (this.isNew) await Promise.allSettled([rmdir(this.path)]);
  }

  /** The paths of the tiles' files, whole or partial. */
  private async tilePaths(): Promise<string[]> {
    const folder = join(this.path, TILES_FOLDER);
    const names = await guarded('read', folder, undefined, () => unlessMissing(readdir(folder)));
    return (names ?? [])
      .filter((name) => TILE_NAME.test(name.replace(PARTIAL_SUFFIX, '')))
      .map((name) => join(folder, name));
  }

  private async removeWhere(isSpent: (path: string) => boolean): Promise<void> {
    for (const path of (await this.tilePaths()).filter(isSpent)) await rm(path, { force: true });
  }
}
