/** Whether a job's files will fit, known before it starts. */
import { stat, statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { TctvError } from '../core/errors.js';
import type { Output, TensorFile } from '../formats/index.js';
import { endOf } from '../formats/storage/raw-array.js';

export interface DiskNeed {
  folder: string;
  bytes: number;
}

/** Written in place. The others are gathered in a temporary file and then encoded. */
const RAW_OUTPUT = /\.(npy|hdr|img|nii|tiff?)$/i;

export function outputNeed({ path, format, shape, dtype }: Output): DiskNeed {
  const copies = format === 'envi' || RAW_OUTPUT.test(path) ? 1 : 2;
  return { folder: dirname(path), bytes: copies * endOf({ shape, dtype }) };
}

/** A file that is smaller than its numbers is compressed, and is unpacked to the scratch folder. */
export async function unpackingNeed(file: TensorFile, folder: string): Promise<DiskNeed> {
  const unpacked = endOf({ shape: file.shape, dtype: file.metadata.dtype });
  let stored = 0;
  for (const path of file.files) stored += (await stat(path).catch(() => undefined))?.size ?? 0;
  return { folder, bytes: stored < unpacked && file.residentBytes === 0 ? unpacked : 0 };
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
      `The job needs ${Math.ceil(bytes / 2 ** 20)} MiB on the disk of ${needs[index].folder}, which has ${Math.floor(free / 2 ** 20)} MiB free. Free some space, or put the output or the job folder (--job) on another disk.`,
    );
  }
}
