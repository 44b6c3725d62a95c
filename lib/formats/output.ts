/** Decides how an output will be stored, before anything is written. */
import { access, constants, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { checkChoice } from '../core/checks.js';
import { TctvError } from '../core/errors.js';
import { checkShape } from '../core/tensor.js';
import { among, lossWarnings } from './carry/extras.js';
import { obsoleteSidecars, sidecarsFor, worldFileWarnings } from './carry/sidecars.js';
import { chooseCoding } from './common/coding.js';
import { FORMATS, type FormatName } from './common/descriptors.js';
import type { Output, OutputRequest, Pending } from './common/format.js';
import { descriptorFor, extensionOf, formatByExtension } from './common/recognise.js';
import { checkPath } from './open.js';
import { formatByMarks, writerFor } from './registry.js';
import { checkAddress, isRemote, UNFINISHED, within } from './storage/address.js';
import { cannotHold, guarded } from './storage/failures.js';
import { DTYPES } from './storage/numbers.js';
import { Places } from './storage/places.js';
import { endOf } from './storage/raw-array.js';

export async function checkFolderOf(path: string, signal?: AbortSignal): Promise<void> {
  if (isRemote(path)) {
    const { checkWritable } = await import('./storage/remote/upload.js');
    const isFolder =
      path.endsWith('/') || descriptorFor(path).marks || formatByExtension(path) === 'folder';
    return checkWritable(path, isFolder ? within(path, UNFINISHED) : path, signal);
  }
  const folder = dirname(path);
  if (!(await stat(folder).catch(() => undefined))?.isDirectory()) {
    throw new TctvError(
      'CANNOT_WRITE',
      `Cannot write ${path}: the folder ${folder} does not exist. Create it first.`,
    );
  }
  await access(folder, constants.W_OK);
}

/** Whether there is something to replace. It refuses what is of another sort than the output. */
async function isTaken(
  path: string,
  format: FormatName | undefined,
  places: Places,
): Promise<boolean> {
  const refusal = (sort: string): TctvError =>
    new TctvError('CANNOT_WRITE', `${path} exists and is not ${sort}. Choose another name.`);
  const isStore = format !== undefined && FORMATS[format].marks !== undefined;
  const isFolder = isStore || format === 'folder';
  // What cannot be seen on a disk cannot be replaced either. In a bucket it can.
  const existing = await places.inspect(path).catch((error: unknown) => {
    if (isRemote(path)) throw error;
  });
  if (existing && existing.sort !== (isFolder ? 'folder' : 'file'))
    throw refusal(isFolder ? 'a folder' : 'an ordinary file');
  if (!isFolder) return existing !== undefined;
  if (await places.isEmpty(path)) return false;
  if (!isStore || (await formatByMarks(path, places)) === format) return true;
  if (await places.probe(within(path, UNFINISHED))) return false;
  throw refusal(`a ${extensionOf(path)} store`);
}

/** Refuses to replace anything without `force`, and anything of another sort even with it. */
export async function checkVacant(
  { files, format, obsolete = [] }: Pending['output'],
  force = false,
  signal?: AbortSignal,
): Promise<void> {
  await using places = new Places({ signal });
  for (const path of files) {
    if (!(await isTaken(path, format, places)) || force) continue;
    throw new TctvError(
      'OUTPUT_EXISTS',
      `${path} already exists. Choose another name, or replace it with force (--force).`,
    );
  }
  if (force || obsolete.length === 0) return;
  throw new TctvError(
    'OUTPUT_EXISTS',
    `${obsolete[0]} exists, and would be taken to describe the output. Choose another name, or remove it with force (--force).`,
  );
}

/** Says how a tensor would be stored, or why it cannot be, without writing anything. */
export async function checkOutput(path: string, request: OutputRequest): Promise<Output> {
  checkPath(path);
  checkAddress(path, 'write', request.allowRemote);
  checkShape(request.shape, 'the output');
  if (request.dtype !== undefined) checkChoice(request.dtype, DTYPES, 'dtype');
  return guarded('write', path, request.signal, async () => {
    const { format, writer } = await writerFor(path, request.metadata);
    await checkFolderOf(path, request.signal);
    const capacity = await writer.capacity(path, request, writerFor);
    const { coding, warnings } = chooseCoding(path, request, capacity);
    const { mostBytes = Infinity } = capacity;
    const bytes = endOf({ shape: request.shape, dtype: coding.dtype });
    if (bytes > mostBytes) {
      throw cannotHold(
        path,
        request.shape,
        `its format is limited to ${Math.floor(mostBytes / 1e6)} MB`,
      );
    }
    const { origin, keeps = among() } = capacity;
    const given = request.metadata ?? {};
    // Only a copy of the file has the attributes that make other numbers mean a gap.
    const marks = origin ? {} : { otherNodata: undefined, validRange: undefined };
    const { nodata, scaling } = coding;
    const metadata = { ...given, ...capacity.metadata, ...marks, nodata, scaling };
    const own = capacity.files ?? [path];
    const sidecars = sidecarsFor(own[0], format, given);
    const files = [...own, ...sidecars.map((sidecar) => sidecar.path)];
    const obsolete = await obsoleteSidecars(own[0], format);
    for (const name of format === 'folder' ? (metadata.fileNames ?? []) : [])
      obsolete.push(...(await obsoleteSidecars(within(path, name), formatByExtension(name))));
    const output: Output = {
      path,
      format,
      shape: request.shape,
      dtype: coding.dtype,
      metadata,
      files,
      sidecars,
      obsolete,
      origin,
      originals: capacity.originals,
      hasGaps: request.hasGaps,
      diskBytes:
        (capacity.diskCopies ?? FORMATS[format].diskCopies ?? 2) * bytes + (origin?.bytes ?? 0),
      warnings: [
        ...warnings,
        ...(capacity.warnings ?? []),
        ...(await worldFileWarnings(own[0], format, files)),
        ...(request.isCompanion ? [] : lossWarnings(path, given, keeps)),
      ],
    };
    await checkVacant(output, request.force, request.signal);
    return output;
  });
}
