/** What a host program notices: start-up, a held event loop, and the wait for an abort. */
import { execFileSync } from 'node:child_process';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { largest, median } from '../../lib/core/statistics.js';
import { complete, denoise, type DenoiseOptions } from '../../lib/recovery/index.js';
import { table } from '../pages/page.js';
import { loadCase } from './cases.js';
import { mirrored } from './mirror.js';
import { VARIANTS } from './speed.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Moments at which to abort, in milliseconds: from the first checks to well into the solve. */
const ABORTS = [10, 100, 400, 1200];

function milliseconds(words: string[]): number {
  const began = performance.now();
  execFileSync(process.execPath, words, { cwd: ROOT });
  return performance.now() - began;
}

export function startUp(): string {
  const module = ['--input-type=module', '--eval'];
  const commands = {
    '`tctv --version`': ['dist/cli/main.js', '--version'],
    "`import 'tctv'`": [...module, "import 'tctv'"],
  };
  const rows = Object.entries(commands).map(([command, words]) => {
    const extras = Array.from(
      { length: 15 },
      () => milliseconds(words) - milliseconds(['--eval', '0']),
    );
    return [command, `${median(extras).toFixed(0)} ms`];
  });
  return table(['start-up', 'beyond bare Node'], rows);
}

/** Under a large call: the longest stall of the event loop, and the longest wait for an abort. */
export async function server(names: string[]): Promise<string> {
  const rows = [];
  for (const name of names) {
    const { task, kind, damaged } = await loadCase(name, (scene) => mirrored(scene, 30));
    const recover = (options: DenoiseOptions): Promise<unknown> =>
      (task === 'complete' ? complete : denoise)(damaged, { kind, ...options });
    for (const [variant, options] of Object.entries(VARIANTS)) {
      const stalls = monitorEventLoopDelay({ resolution: 1 });
      await sleep(50);
      stalls.enable();
      if (variant === 'adaptive') await recover(options);
      const waits = [];
      for (const moment of ABORTS) {
        const began = performance.now();
        await recover({ ...options, signal: AbortSignal.timeout(moment) }).catch(() => undefined);
        waits.push(performance.now() - began - moment);
      }
      stalls.disable();
      const size = `${name}, ${(damaged.data.length / 1e6).toFixed(0)} million entries`;
      rows.push([
        size,
        variant,
        `${(stalls.max / 1e6).toFixed(0)} ms`,
        `${largest(waits).toFixed(0)} ms`,
      ]);
    }
  }
  return table(['call', 'model', 'longest stall', 'longest abort'], rows);
}
