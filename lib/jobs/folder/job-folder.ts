/** A job folder that this run has locked. Files in it that are not the job's are left alone. */
import { mkdir, rmdir } from 'node:fs/promises';
import { basename } from 'node:path';
import { fewAtOnce } from '../../core/async/few-at-once.js';
import { TctvError } from '../../core/errors.js';
import { sum } from '../../core/statistics.js';
import { isRemote, within } from '../../formats/storage/address.js';
import { PARTIAL_SUFFIX } from '../../formats/storage/disk.js';
import { guarded } from '../../formats/storage/failures.js';
import { Places } from '../../formats/storage/places.js';
import { REVISION } from '../../models/adaptive/model.js';
import type { Planner } from '../../recovery/pipeline.js';
import { tileCount } from '../../recovery/tiles/cut.js';
import { withoutOldFindings, withRemoved } from '../legacy/plans.js';
import { FolderTiles, TILE_NAME, TILES_FOLDER } from './folder-tiles.js';
import { anotherJob } from './identity.js';
import { lockFolder } from './lock.js';
import { PLAN_FILE, readPlanFile, writePlanFile, type PlanFile } from './plan-file.js';

/** What one run and its workers tell each other. */
export const TASKS_FOLDER = 'tasks';

const OWN_NAMES = { [TILES_FOLDER]: TILE_NAME, [TASKS_FOLDER]: /^[\da-f-]{36}\.[a-z]+(-\d+)*$/ };

/** Files that are checked or removed at a time, which hides the latency of a bucket. */
const AT_ONCE = 4;

/** Resolves to whether the folder is new. */
async function makeFolder(path: string): Promise<boolean> {
  const existing = await new Places().inspect(path);
  if (existing && existing.sort !== 'folder')
    throw new TctvError('CANNOT_WRITE', `${path} is a file. Give a folder for job (--job).`);
  return !isRemote(path) && (await mkdir(path, { recursive: true })) !== undefined;
}

export class JobFolder {
  /** What an earlier run left. */
  earlier?: PlanFile;
  /** No abort stops it from tidying up. */
  private readonly places = new Places();
  /** It has been emptied, and is to go. */
  private isSpent = false;

  private constructor(
    readonly path: string,
    private readonly isNew: boolean,
    private readonly unlock: () => Promise<void>,
    private readonly signal?: AbortSignal,
  ) {}

  static open(path: string, signal?: AbortSignal): Promise<JobFolder> {
    return guarded('write', path, signal, async () => {
      const isNew = await makeFolder(path);
      const locks = isRemote(path) ? (await import('./bucket-locks.js')).bucketLocks() : undefined;
      const folder = new JobFolder(path, isNew, await lockFolder(path, signal, locks), signal);
      try {
        folder.earlier = await readPlanFile(path);
        await folder.removeFrom(TILES_FOLDER, (name) => PARTIAL_SUFFIX.test(name));
        await folder.removeFrom(TASKS_FOLDER);
        return folder;
      } catch (error) {
        await folder[Symbol.asyncDispose]();
        throw error;
      }
    });
  }

  /** The disk space that solved tiles already take. */
  async bytesHeld(): Promise<number> {
    const files = isRemote(this.path) ? [] : await this.filesIn(TILES_FOLDER);
    return sum(files.map(({ path, size }) => (path.endsWith('.solved') ? size : 0)));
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
    const tiles = within(path, TILES_FOLDER);
    if (!isRemote(path))
      await guarded('write', tiles, signal, () => mkdir(tiles, { recursive: true }));
    const store = new FolderTiles(path, content, { signal });
    const { plan, reused } = store;
    const solved = (await this.filesIn(TILES_FOLDER)).filter((file) =>
      file.path.endsWith('.solved'),
    );
    await fewAtOnce(solved, AT_ONCE, async (file) => {
      const tile = parseInt(basename(file.path));
      const summary = tile < tileCount(plan) && (await store.summaryOf(tile));
      if (summary) reused.set(tile, withRemoved(summary));
    });
    if (plan.revision === REVISION || reused.size === tileCount(plan)) return store;
    const revised = await makePlan(withoutOldFindings(plan));
    return new FolderTiles(
      path,
      await writePlanFile(path, data, revised, earlier),
      { signal },
      reused,
    );
  }

  /** Leaves the plan and the solved tiles, or with `keep` false nothing. */
  finish(keep: boolean): Promise<void> {
    return guarded('write', this.path, undefined, async () => {
      await this.removeFrom(TILES_FOLDER, (name) => !keep || !name.endsWith('.solved'));
      if (keep) return;
      await this.places.remove(within(this.path, PLAN_FILE));
      this.isSpent = true;
    });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    // No failure here matters: the next run tidies up, a lock goes stale, and a folder that holds something should stay.
    await Promise.allSettled([this.removeFrom(TASKS_FOLDER)]);
    await Promise.allSettled([this.unlock()]);
    if (isRemote(this.path)) return;
    const emptied = [
      TASKS_FOLDER,
      ...(this.isSpent ? [TILES_FOLDER] : []),
      ...(this.isSpent || this.isNew ? [''] : []),
    ];
    for (const name of emptied) await Promise.allSettled([rmdir(within(this.path, name))]);
  }

  /** The job's own files in one of its folders, whole or partial. */
  private filesIn(name: keyof typeof OWN_NAMES): Promise<{ path: string; size: number }[]> {
    const folder = within(this.path, name);
    return guarded('read', folder, undefined, async () => {
      const files: { path: string; size: number }[] = [];
      for await (const { key, size } of this.places.list(folder))
        if (OWN_NAMES[name].test(key.replace(PARTIAL_SUFFIX, '')))
          files.push({ path: within(folder, key), size });
      return files;
    });
  }

  private async removeFrom(
    name: keyof typeof OWN_NAMES,
    isSpent: (path: string) => boolean = () => true,
  ): Promise<void> {
    const spent = (await this.filesIn(name)).filter(({ path }) => isSpent(path));
    await fewAtOnce(spent, AT_ONCE, ({ path }) => this.places.remove(path));
  }
}
