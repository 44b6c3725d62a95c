/** The last release, built from the repository's history to be timed beside this one. */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { median } from '../../lib/core/statistics.js';
import type * as Library from '../../lib/index.js';

const COMMIT = 'd0b84d5';
const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const FOLDER = join(ROOT, 'build-last-release');

export async function lastRelease(): Promise<typeof Library> {
  const entry = join(FOLDER, 'dist', 'index.js');
  if (!existsSync(entry)) {
    rmSync(FOLDER, { recursive: true, force: true });
    mkdirSync(FOLDER);
    const input = execFileSync('git', ['archive', COMMIT], { cwd: ROOT, maxBuffer: Infinity });
    execFileSync('tar', ['-x', '-C', FOLDER], { input });
    execFileSync('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: FOLDER });
    execFileSync('npx', ['cmake-js', 'build', '--log-level', 'error'], { cwd: FOLDER });
    execFileSync('npm', ['run', '--silent', 'compile'], { cwd: FOLDER });
  }
  return (await import(pathToFileURL(entry).href)) as typeof Library;
}

/** The median seconds of each of some calls, which take turns so that all meet the same machine. */
export async function inTurns(
  calls: readonly (() => Promise<{ report: { seconds: number } }>)[],
  turns = 3,
): Promise<number[]> {
  const seconds = calls.map((): number[] => []);
  for (let turn = 0; turn < turns; turn++)
    for (const [i, call] of calls.entries()) seconds[i].push((await call()).report.seconds);
  return seconds.map((own) => median(own));
}
