/** Opens an input of any format. */
import { expected, TctvError } from '../core/errors.js';
import type { TensorFile } from './common/format.js';
import { decodeValues } from './common/values.js';
import { readerFor } from './registry.js';
import { guarded } from './storage/failures.js';
import { Input, type OpenOptions } from './storage/input.js';

export function checkPath(path: unknown): void {
  if (typeof path !== 'string' || path === '' || path.includes('\0')) {
    throw expected('the name of a file or folder', 'the path', path, 'INVALID_ARGUMENT');
  }
}

/** Opens a file or folder of any format. The caller closes it. */
export async function openTensor(path: string, options: OpenOptions = {}): Promise<TensorFile> {
  checkPath(path);
  const { signal, variable } = options;
  const input = new Input(path, options);
  try {
    const { source, metadata } = await guarded('read', path, signal, async () =>
      (await readerFor(path)).open(input, readerFor),
    );
    if (variable !== undefined && metadata.variable === undefined) {
      throw new TctvError(
        'INVALID_OPTION',
        `${path} has no variables; only npz and MAT files do. Leave out variable (--variable).`,
      );
    }
    const coding = options.keepNodata ? { ...metadata, nodata: undefined } : metadata;
    return {
      shape: source.shape,
      // Readers leave undefined what a file does not say, and plain JSON has no such value.
      metadata: JSON.parse(JSON.stringify(metadata)) as typeof metadata,
      files: input.files,
      warnings: input.warnings,
      residentBytes: input.residentBytes,
      scratchBytes: input.scratchBytes,
      read: (window) =>
        guarded('read', path, signal, async () => {
          const { data } = await source.read(window);
          return { data: await decodeValues(data, coding, signal), shape: [...window.shape] };
        }),
      close: () => input.close(),
    };
  } catch (error) {
    await input.close();
    throw error;
  }
}
