/** Opens an input of any format. */
import { expected, TctvError } from '../core/errors.js';
import { Turns } from '../core/async/turns.js';
import { rememberOrigin, rememberOriginals } from './carry/origin.js';
import { FORMATS, listFormats } from './common/descriptors.js';
import type { TensorFile } from './common/format.js';
import { decodeValues } from './common/values.js';
import { detect, readerFor, readerOf } from './registry.js';
import { checkAddress } from './storage/address.js';
import { guarded } from './storage/failures.js';
import { Input, type OpenOptions } from './storage/input.js';
import { OutsideRoots } from './storage/places.js';

export function checkPath(path: unknown): void {
  if (typeof path !== 'string' || path === '' || path.includes('\0')) {
    throw expected('the name of a file or folder', 'the path', path, 'INVALID_ARGUMENT');
  }
}

/** Opens a file or folder of any format. The caller closes it. */
export async function openTensor(given: string, options: OpenOptions = {}): Promise<TensorFile> {
  checkPath(given);
  checkAddress(given, 'read', options.allowRemote);
  const { signal, variable } = options;
  const input = new Input(given, options);
  const { path, places } = input;
  try {
    const format = await guarded('read', path, signal, () => detect(path, places));
    if (!places.isFree(path) && !(format && FORMATS[format].readsRanges)) {
      if (options.roots) throw new OutsideRoots(path);
      const { openMirrored } = await import('./mirror.js');
      return await openMirrored(input, format, (copy) =>
        openTensor(copy, { ...options, pins: undefined }),
      );
    }
    const { source, metadata, isOrigin, originals } = await guarded(
      'read',
      path,
      signal,
      async () => (await readerOf(path, format)).open(input, readerFor),
    );
    if (variable !== undefined && metadata.variable === undefined) {
      throw new TctvError(
        'INVALID_OPTION',
        `${path} has no variables; only folders and ${listFormats((it) => it.hasVariables)} files do. Leave out variable (--variable).`,
      );
    }
    const { dtype, scaling } = metadata;
    const coding = options.keepNodata ? { dtype, scaling } : metadata;
    // Readers leave undefined what a file does not say. Plain JSON has no such value, nor infinity.
    const nodata = Number.isFinite(metadata.nodata) ? metadata.nodata : undefined;
    const plain = JSON.parse(JSON.stringify({ ...metadata, nodata })) as typeof metadata;
    if (isOrigin)
      await guarded('read', path, signal, () =>
        rememberOrigin(path, source.shape, plain, FORMATS[plain.format].marks && places),
      );
    if (originals) await guarded('read', path, signal, () => rememberOriginals(originals, plain));
    // A job reads for its tiles and for its output at once, and some readers keep a position.
    const reads = new Turns();
    return {
      shape: source.shape,
      metadata: plain,
      files: input.files,
      warnings: input.warnings,
      residentBytes: input.residentBytes,
      scratchBytes: input.scratchBytes,
      isWindowed: input.isWindowed,
      cachedBytes: () => input.cachedBytes,
      checkUnchanged: () => guarded('read', path, signal, () => places.checkPins()),
      read: (window, room) =>
        guarded('read', path, signal, async () => {
          const { data } = await reads.take(() => source.read(window, room));
          return { data: await decodeValues(data, coding, signal), shape: [...window.shape] };
        }),
      close: () => input.close(),
    };
  } catch (error) {
    await input.close();
    throw error;
  }
}
