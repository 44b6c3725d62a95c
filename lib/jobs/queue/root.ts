/** Keeps a worker inside its roots, whatever the queue or the shared folder says. */
import { lstat, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { TctvError } from '../../core/errors.js';
import { checkAddress, isBucket, isRemote, isWeb, shown } from '../../formats/storage/address.js';
import { unlessMissing } from '../../formats/storage/disk.js';
import { guarded } from '../../formats/storage/failures.js';
import { isInside, Places } from '../../formats/storage/places.js';
import { FolderTiles, TILES_FOLDER } from '../folder/folder-tiles.js';
import { PLAN_FILE, readPlanFile } from '../folder/plan-file.js';
import type { TileMessage } from './message.js';

/** Far more than any real path has. It bounds the search for a job folder. */
const MOST_STEPS = 64;

/** The root, with the links on the way to it resolved. One in a bucket is listed, which tries the keys. */
export async function checkRoot(root: string): Promise<string> {
  const refusal = (sort: string): TctvError =>
    new TctvError(
      'INVALID_OPTION',
      `${shown(root)} is ${sort}. Give a folder or s3://bucket/folder for root (--root).`,
    );
  if (isWeb(root)) throw refusal('on the web');
  checkAddress(root, 'read', true);
  if (isBucket(root)) return new Places().isEmpty(root).then(() => root);
  const real = await guarded('read', root, undefined, () => realpath(root));
  if ((await lstat(real)).isDirectory()) return real;
  throw refusal('a file');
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

/** Machines may mount a shared folder in different places, so each tail of the submitter's path is tried, the longest first. */
async function* candidates(roots: readonly string[], folder: string): AsyncGenerator<string> {
  if (isRemote(folder)) {
    if (await isInside(folder, roots)) yield folder;
    return;
  }
  const steps = folder.split(/[/\\]/).filter((step) => step !== '');
  const isPlain = steps.length <= MOST_STEPS && !steps.includes('..');
  for (let skipped = 0; isPlain && skipped <= steps.length; skipped++) {
    for (const root of roots.filter((it) => !isRemote(it))) {
      const found = await descend(root, steps.slice(skipped));
      if (found !== undefined) yield found;
    }
  }
}

/** Finds a job under the roots. `recognise` gives undefined for a folder that is not the one. */
export async function findFolder<Found>(
  roots: readonly string[],
  folder: string,
  recognise: (folder: string) => Promise<Found | undefined>,
): Promise<Found> {
  for await (const candidate of candidates(roots, folder)) {
    const found = await recognise(candidate);
    if (found) return found;
  }
  throw new TctvError(
    'FILE_NOT_FOUND',
    `The job folder ${shown(folder)} is not inside the worker's root, ${roots.join(' or ')}, or only through a link. Put it there (--job), or start the workers with another root (--root).`,
  );
}

/** The caller closes the tiles. */
export function findJob(roots: readonly string[], message: TileMessage): Promise<FolderTiles> {
  return findFolder(roots, message.folder, async (folder) => {
    if (!isRemote(folder) && !(await isA('file', join(folder, PLAN_FILE)))) return undefined;
    const content = await readPlanFile(folder);
    if (content?.id !== message.job) return undefined;
    const tiles = new FolderTiles(folder, content, { roots });
    if (!isRemote(folder)) await refuseLinks(tiles, message.tile);
    return tiles;
  });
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
