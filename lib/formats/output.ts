import { access, constants, readdir, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { TctvError } from '../core/errors.js';
import { checkChoice } from '../core/options.js';
import { checkShape } from '../core/tensor.js';
import { chooseCoding } from './coding.js';
import { cannotHold, guarded } from './failures.js';
import type { Output, OutputRequest } from './format.js';
import { DTYPES } from './metadata.js';
import { checkPath } from './open.js';
import { writerFor } from './registry.js';
import { endOf } from './storage/raw-array.js';

export async function checkFolderOf(path: string): Promise<void> {
  const folder = dirname(path);
  if (!(await stat(folder).catch(() => undefined))?.isDirectory()) {
    throw new TctvError(
      'CANNOT_WRITE',
      `Cannot write ${path}: the folder ${folder} does not exist. Create it first.`,
    );
  }
  await access(folder, constants.W_OK);
}

/** Refuses to replace anything without `force`, and anything of another sort even with it. */
export async function checkVacant(
  { files, format }: Pick<Output, 'files'> & Partial<Output>,
  force = false,
): Promise<void> {
  for (const path of files) {
    const existing = await stat(path).catch(() => undefined);
    if (!existing) continue;
    const isFolder = format === 'folder';
    if (isFolder ? !existing.isDirectory() : !existing.isFile()) {
      const sort = isFolder ? 'a folder' : 'an ordinary file';
      throw new TctvError(
        'CANNOT_WRITE',
        `${path} exists and is not ${sort}. Choose another name.`,
      );
    }
    if (force || (isFolder && (await readdir(path)).length === 0)) continue;
    throw new TctvError(
      'OUTPUT_EXISTS',
      `${path} already exists. Choose another name, or replace it with force (--force).`,
    );
  }
}

/** Says how a tensor would be stored, or why it cannot be, without writing anything. */
export async function checkOutput(path: string, request: OutputRequest): Promise<Output> {
  checkPath(path);
  checkShape(request.shape, 'the output');
  if (request.dtype !== undefined) checkChoice(request.dtype, DTYPES, 'dtype');
  return guarded('write', path, request.signal, async () => {
    const { format, writer } = await writerFor(path, request.metadata);
    await checkFolderOf(path);
    const capacity = await writer.capacity(path, request);
    const { coding, warnings } = chooseCoding(path, request, capacity);
    const { mostBytes = Infinity } = capacity;
    if (endOf({ shape: request.shape, dtype: coding.dtype }) > mostBytes) {
      throw cannotHold(
        path,
        request.shape,
        `its format is limited to ${Math.floor(mostBytes / 1e6)} MB`,
      );
    }
    const output: Output = {
      path,
      format,
      shape: request.shape,
      dtype: coding.dtype,
      metadata: {
        ...request.metadata,
        ...capacity.metadata,
        nodata: coding.nodata,
        scaling: coding.scaling,
      },
      files: capacity.files ?? [path],
      warnings: [...warnings, ...(capacity.warnings ?? [])],
    };
    await checkVacant(output, request.force);
    return output;
  });
}
