/** Reading and writing for the commands that do not go through `recoverFile`. */
import { slabs } from '../core/slabs.js';
import { wholeWindow, type Source } from '../core/window.js';
import {
  createTensor,
  openTensor,
  type OpenOptions,
  type Output,
  type OutputRequest,
  type TensorFile,
} from '../formats/index.js';
import { SLAB_ENTRIES } from '../formats/values.js';
import { warn } from './print.js';

export type Saved = Pick<Output, 'format' | 'shape' | 'dtype' | 'warnings'>;

export async function withFile<Result>(
  path: string,
  options: OpenOptions,
  use: (file: TensorFile) => Promise<Result>,
): Promise<Result> {
  const file = await openTensor(path, options);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

/** Writes a source a slab at a time, and prints the warnings that it also returns. */
export async function save(
  path: string,
  source: Source,
  request: Omit<OutputRequest, 'shape'>,
): Promise<Saved> {
  const writer = await createTensor(path, { ...request, shape: source.shape });
  try {
    for (const slab of slabs(wholeWindow(source.shape), SLAB_ENTRIES)) {
      await writer.write(slab, await source.read(slab));
    }
    const { format, shape, dtype } = writer.output;
    const warnings = [...writer.output.warnings, ...(await writer.commit())];
    warnings.forEach(warn);
    return { format, shape, dtype, warnings };
  } finally {
    await writer.discard();
  }
}
