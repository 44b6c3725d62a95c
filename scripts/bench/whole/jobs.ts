/** Jobs at the sizes that users have: on the benchmark's scenes or, without those, on the shipped photographs. */
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Kind } from '../../../lib/core/tensor.js';
import type { Task } from '../../../lib/models/problem.js';
import { SHARED } from '../cases.js';
import { beside, PYTHON } from '../processes.js';

export interface WholeJob {
  /** The scene's, and what it is repeated to. A length of 0 is the scene's own. */
  file: string;
  shape: number[];
  kind: Kind;
  damage: string;
  peer: string;
}

const NOISES = ['detector', 'bytes', 'rician'];

function shippedJobs(): Record<string, WholeJob> {
  const [astronaut, coffee] = ['astronaut', 'coffee'].map((name) =>
    fileURLToPath(new URL(`../../../assets/${name}.png`, import.meta.url)),
  );
  const cube = { file: coffee, shape: [600, 600, 128], kind: 'hyperspectral' as const };
  const picture = { file: astronaut, kind: 'image' as const };
  return {
    'cube-noise': { ...cube, damage: 'detector', peer: 'MNF' },
    'cube-elements': { ...cube, damage: 'elements', peer: 'linear' },
    'cube-sampled': { ...cube, shape: [700, 700, 50], damage: 'gaps90', peer: 'GDAL' },
    'picture-voids': { ...picture, shape: [3601, 3601], damage: 'voids', peer: 'GDAL' },
    'photo-noise': { ...picture, shape: [3000, 4000, 3], damage: 'bytes', peer: 'NL-means' },
  };
}

export function sceneFile(name: string): string | undefined {
  const folder = join(SHARED, 'scenes');
  const file = existsSync(folder) && readdirSync(folder).find((it) => it.startsWith(`${name}.`));
  return file ? join(folder, file) : undefined;
}

export function wholeJobs(): Record<string, WholeJob> {
  const path = join(SHARED, 'whole.json');
  if (!existsSync(path)) return shippedJobs();
  const { jobs } = JSON.parse(readFileSync(path, 'utf8')) as {
    jobs: Record<string, WholeJob & { scene: string }>;
  };
  for (const job of Object.values(jobs)) job.file = sceneFile(job.scene) ?? job.scene;
  return jobs;
}

export function taskOf({ damage }: WholeJob): Task {
  return NOISES.includes(damage) ? 'denoise' : 'complete';
}

/** Runs jobs.py in a folder, and gives the number that it prints. */
export function inPython(folder: string, ...words: string[]): number {
  const script = beside('whole/jobs.py');
  return Number(execFileSync(PYTHON, ['-B', script, ...words], { cwd: folder, encoding: 'utf8' }));
}
