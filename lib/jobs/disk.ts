/** Whether a job's files will fit, known before it starts. */
import { stat, statfs } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { TctvError } from '../core/errors.js';
import { FORMATS } from '../formats/common/descriptors.js';
import type { Output, TensorFile } from '../formats/index.js';
import { isRemote, parentOf } from '../formats/storage/address.js';

export interface DiskNeed {
  folder: string;
  bytes: number;
}

/** Where the temporary files for an output or a job folder lie. */
export function diskFor(folder: string): string {
  return isRemote(folder) ? tmpdir() : folder;
}

/** Some file systems do not tell, or call themselves empty. They get the benefit of the doubt. */
async function inspectDisk(folder: string): Promise<{ device: number; free: number }> {
  try {
    const [{ dev }, { blocks, bavail, bsize }] = await Promise.all([stat(folder), statfs(folder)]);
    return { device: dev, free: blocks > 0 ? bavail * bsize : Infinity };
  } catch {
    return { device: NaN, free: Infinity };
  }
}

export async function checkDiskSpace(needs: readonly DiskNeed[]): Promise<void> {
  const disks = await Promise.all(needs.map(({ folder }) => inspectDisk(folder)));
  for (const [index, { device, free }] of disks.entries()) {
    const sharing = needs.filter((_, other) => disks[other].device === device);
    const bytes = sharing.reduce((sum, need) => sum + Math.max(0, need.bytes), 0);
    if (bytes <= free) continue;
    throw new TctvError(
      'DISK_FULL',
      `The job needs ${Math.ceil(bytes / 2 ** 20)} MiB on the disk of ${needs[index].folder}, which has ${Math.floor(free / 2 ** 20)} MiB free. Free some space, or put the output or the job folder (--job) on another disk. For those in a bucket, set TMPDIR.`,
    );
  }
}

/**
 * `tiles` has the job's folder, which may be in a bucket. Workers that read and write for themselves
 * spare this machine the input, and a store's uncompressed copy.
 */
export function diskNeeds(
  files: readonly TensorFile[],
  outputs: readonly Output[],
  tiles: DiskNeed,
  isDirect: boolean,
): DiskNeed[] {
  const isShared = ({ format }: Output): boolean => isDirect && FORMATS[format].marks !== undefined;
  const shareOf = (output: Output): number =>
    !isShared(output) ? 1 : isRemote(output.path) ? 0 : 1 / 2;
  const scratch = diskFor(tiles.folder);
  return [
    { folder: scratch, bytes: isRemote(tiles.folder) && outputs.every(isShared) ? 0 : tiles.bytes },
    ...files.map(({ scratchBytes }) => ({ folder: scratch, bytes: isDirect ? 0 : scratchBytes })),
    ...outputs.map((output) => ({
      folder: diskFor(parentOf(output.path)),
      bytes: shareOf(output) * output.diskBytes,
    })),
  ];
}
