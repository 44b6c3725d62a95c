/** Reading and writing for the commands that do not go through `recoverFile`. */
import type { Source } from '../core/window.js';
import { openTensor, stageTensor, together } from '../formats/index.js';
import type { OpenOptions, Output, OutputRequest, TensorFile } from '../formats/index.js';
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

export interface Saving {
  path: string;
  source: Source;
  request: Omit<OutputRequest, 'shape'>;
  /** What reading the source warned of. */
  warnings?: readonly string[];
}

/** Writes a result and its companions, all or none, and prints the warnings that it also returns. */
export async function save(result: Saving, ...companions: Saving[]): Promise<Saved> {
  const outputs = await together(async (add) => {
    const staged: Output[] = [];
    for (const { path, source, request } of [result, ...companions]) {
      staged.push(await stageTensor(path, source, request, add));
    }
    return staged;
  }, result.request);
  const [{ format, shape, dtype }] = outputs;
  const warnings = [result, ...outputs].flatMap((it) => it.warnings ?? []);
  warnings.forEach(warn);
  return { format, shape, dtype, warnings };
}
