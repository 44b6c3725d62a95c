/** Reads a remote input whose format needs a file, through a temporary copy of it. */
import { tmpdir } from 'node:os';
import { basename, dirname, join, sep } from 'node:path';
import { fewAtOnce } from '../core/async/few-at-once.js';
import { TctvError } from '../core/errors.js';
import { sidecarsOf } from './carry/sidecars.js';
import type { TensorFile } from './common/format.js';
import { findSiblings } from './common/header-pair.js';
import type { FormatName } from './common/metadata.js';
import { extensionOf } from './common/recognise.js';
import { isPlainKey, parentOf, within } from './storage/address.js';
import { guarded } from './storage/failures.js';
import type { Input } from './storage/input.js';
import { Staging } from './storage/staging.js';

const FILES_AT_ONCE = 4;

/** A folder is read with its subfolders, and no deeper. */
const FOLDER_DEPTH = 2;

/** The input, and the files that belong with it. */
async function filesOf({ path, places }: Input, format?: FormatName): Promise<string[]> {
  const files: string[] = [];
  if (format === 'folder') {
    for await (const { key } of places.list(path, true))
      if (isPlainKey(key) && key.split('/').length <= FOLDER_DEPTH) files.push(within(path, key));
    return files;
  }
  const stem = basename(path).slice(0, -extensionOf(path).length);
  const isPair = format === 'nifti' && !extensionOf(path).startsWith('.nii');
  if (isPair)
    files.push(...(await findSiblings(path, stem, ['.hdr', '.hdr.gz', '.img', '.img.gz'], places)));
  return [...new Set([path, ...files, ...(format ? await sidecarsOf(path, format, places) : [])])];
}

/** `open` reads the copy. What it says of that is said of the original. */
export async function openMirrored(
  input: Input,
  format: FormatName | undefined,
  open: (path: string) => Promise<TensorFile>,
): Promise<TensorFile> {
  const { path, places, signal } = input;
  const { scratch = tmpdir() } = input.options;
  const files = await filesOf(input, format);
  const parent = `${parentOf(path)}/`;
  const staging = await guarded('write', scratch, signal, () =>
    Staging.beside(join(scratch, 'download')),
  );
  input.own({ close: () => staging.remove() });
  const folder = dirname(staging.pathFor('any')) + sep;
  const beside = (file: string): string =>
    join(folder, isPlainKey(basename(file)) ? basename(file) : 'input');
  const own = beside(path);
  const copyOf = (file: string): string =>
    format === 'folder' ? join(own, file.slice(within(path, '').length)) : beside(file);
  await fewAtOnce(files, FILES_AT_ONCE, (file) =>
    guarded('write', `a temporary file in ${scratch}`, signal, () =>
      places.download(file, copyOf(file)),
    ),
  );

  const renamed = (text: string): string =>
    text.replaceAll(own, path.replace(/\/$/, '')).replaceAll(folder, parent);
  const rethrow = (error: unknown): never => {
    if (!(error instanceof TctvError) || error === signal?.reason) throw error;
    throw new TctvError(error.code, renamed(error.message), { cause: error.cause });
  };
  const copy = await open(own).catch(rethrow);
  const { warnings } = input;
  let relayed = 0;
  const relay = (): void => {
    warnings.push(...copy.warnings.slice(relayed).map(renamed));
    relayed = copy.warnings.length;
  };
  relay();
  return {
    ...copy,
    files,
    warnings,
    read: (window, room) => copy.read(window, room).catch(rethrow).finally(relay),
    checkUnchanged: () => places.checkPins(),
    close: () => copy.close().finally(() => input.close()),
  };
}
