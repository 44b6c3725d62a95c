/** The public door for files. The work behind it loads on first use. */
import { checkFileOptions, type FileOptions, type FileReport } from './options.js';

/**
 * Recovers a file of any size into another, within the memory that it is given, and keeps its
 * metadata. With `job` the same call resumes after an interruption, and with `redis` workers solve
 * the tiles. None of these changes a byte of the result.
 *
 * @example
 * ```ts
 * const report = await recoverFile({ task: 'complete', input: 'scene.tif', output: 'filled.tif' });
 * ```
 */
export async function recoverFile(options: FileOptions): Promise<FileReport> {
  const checked = checkFileOptions(options);
  const { runJob } = await import('./job.js');
  return runJob(checked);
}
