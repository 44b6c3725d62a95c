import type { Report } from '../recovery/report.js';
import { checkFileOptions, type FileOptions } from './options.js';

/** What `recoverFile` did. Plain JSON. */
export interface FileReport extends Report {
  /** With the option `job`: its folder, and the number of tiles that earlier runs had finished. */
  job?: { folder: string; reused: number };
}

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
