/** Keeps a worker inside its root, whatever the queue or the shared folder says. */
import { lstat, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { guarded } from '../../formats/storage/failures.js';
import { unlessMissing } from '../folder/files.js';
import { FolderTiles, TILES_FOLDER } from '../folder/folder-tiles.js';
import { PLAN_FILE, readPlanFile } from '../folder/plan-file.js';
import type { TileMessage } from './message.js';

/** Far more than any real path has. It bounds the search for a job folder. */
const MOST_STEPS = 64;

/** The root, with the links on the way to it resolved. */
export async function checkRoot(root: string): Promise<string> {
  const real = await guarded('read', root, undefined, () => realpath(root));
  if ((await lstat(real)).isDirectory()) return real;
  throw new TctvError('INVALID_OPTION', `${root} is a file. Give a folder for root (--root).`);
}

/** Whether a path exists as that sort of thing. A link is neither, and is never followed. */
async function isA(sort: 'file' | 'folder', path: string): Promise<boolean> {
  const status = await guarded('read', path, undefined, () => unlessMissing(lstat(path)));
  return (sort === 'file' ? status?.isFile() : status?.isDirectory()) ?? false;
}

/** The folder that the steps lead to from the root, if no step is a link. */
async function descend(root: string, steps: readonly string[]): Promise<string | undefined> {
  let path = root;
  for (const step of steps) {
    path = join(path, step);
    if (!(await isA('folder', path))) return undefined;
  }
  return path;
}

/**
 * Finds the job under the root. Machines may mount the shared folder in different places, so each
 * tail of the submitter's path is tried, the longest first, and the job's id decides.
 */
export async function findJob(root: string, message: TileMessage): Promise<FolderTiles> {
  const steps = message.folder.split(/[/\\]/).filter((step) => step !== '');
  const isPlain = steps.length <= MOST_STEPS && !steps.includes('..');
  for (let skipped = 0; isPlain && skipped <= steps.length; skipped++) {
    const folder = await descend(root, steps.slice(skipped));
    if (folder === undefined || !(await isA('file', join(folder, PLAN_FILE)))) continue;
    const content = await readPlanFile(folder);
    if (content?.id !== message.job) continue;
    const tiles = new FolderTiles(folder, content);
    await refuseLinks(tiles, message.tile);
    return tiles;
  }
  throw new TctvError(
    'FILE_NOT_FOUND',
    `The job folder ${message.folder} is not inside the worker's root, ${root}, or only through a link. Put it there (--job), or start the workers with another root (--root).`,
  );
}

async function refuseLinks(tiles: FolderTiles, tile: number): Promise<void> {
  const refusal = (path: string): TctvError =>
    new TctvError(
      'CORRUPT_FILE',
      `${path} is a link or a special file, which a worker does not open. Delete it.`,
    );
  const folder = join(tiles.folder, TILES_FOLDER);
  if (!(await isA('folder', folder))) throw refusal(folder);
  for (const path of [tiles.pathOf(tile, 'input'), tiles.pathOf(tile, 'solved')]) {
    if ((await unlessMissing(lstat(path)))?.isFile() === false) throw refusal(path);
  }
}
