/** The benchmark's child processes: ours, and Python's. Each is measured once a run. */
import { execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { SHARED } from './cases.js';
import type { Measurement, Request } from './measure.js';

/** Debian's, which has its NumPy. */
export const PYTHON = process.env.PYTHON ?? '/usr/bin/python3';

/** Every iteration of the baseline costs the same, so a few are timed and scaled up. */
const BASELINE_ITERATIONS = 8;

const printed = new Map<string, unknown>();

export function beside(name: string): string {
  return fileURLToPath(new URL(name, import.meta.url));
}

function jsonFrom(program: string, words: string[], env: Record<string, string> = {}): unknown {
  const key = JSON.stringify([words, env]);
  if (!printed.has(key)) {
    const text = execFileSync(program, words, {
      encoding: 'utf8',
      env: { ...process.env, ...env },
    });
    printed.set(key, JSON.parse(text));
  }
  return printed.get(key);
}

export function measure(
  name: string,
  options: Request['options'],
  more: Partial<Request> = {},
): Measurement {
  const request = JSON.stringify({ name, options, runs: 3, ...more });
  return jsonFrom(process.execPath, [
    '--import',
    'tsx/esm',
    beside('measure.ts'),
    request,
  ]) as Measurement;
}

/** The seconds of the paper's algorithm in NumPy, at the better of one BLAS thread and all. */
export function baselineSeconds(name: string, env: Record<string, string> = {}): number {
  const words = ['-B', join(SHARED, 'reference', 'paper.py'), name, String(BASELINE_ITERATIONS)];
  const timed = (threads: number): number =>
    (
      jsonFrom(PYTHON, words, { ...env, OPENBLAS_NUM_THREADS: String(threads) }) as {
        seconds: number;
      }
    ).seconds;
  return Math.min(timed(1), timed(availableParallelism()));
}

function others(...words: string[]): unknown {
  return jsonFrom(PYTHON, ['-B', beside('others.py'), ...words], {
    PYTHONPATH: join(SHARED, 'reference'),
  });
}

/** OpenBLAS's best rate on all cores, in operations a second. */
export function sgemmRate(): number {
  return others('sgemm') as number;
}

/** The seconds that each rival in Debian takes on a field case. */
export function rivalSeconds(name: string): Record<string, number> {
  const env = { PYTHONPATH: join(SHARED, 'reference') };
  return jsonFrom(PYTHON, ['-B', beside('rivals.py'), name], env) as Record<string, number>;
}

export function otherTools(name: string): Record<string, { psnr: number; seconds: number }> {
  return others(name) as Record<string, { psnr: number; seconds: number }>;
}
