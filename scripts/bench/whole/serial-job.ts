/** Runs one job of the compiled library, and prints the processor time of each phase as JSON. */
import { readFileSync } from 'node:fs';
import type * as Library from '../../../lib/index.js';

/** In seconds: of the main thread, and of the whole process. */
interface Usage {
  main: number;
  all: number;
}

export type Phases = Record<'survey' | 'fit' | 'solve' | 'finish', Usage> & { tiles: number };

function usage(): Usage {
  const { user, system } = process.cpuUsage();
  const nanoseconds = parseInt(readFileSync(`/proc/self/task/${process.pid}/schedstat`, 'utf8'));
  return { main: nanoseconds / 1e9, all: (user + system) / 1e6 };
}

const entry = new URL('../../../dist/index.js', import.meta.url).href;
const { recoverFile } = (await import(entry)) as typeof Library;
const marks = [usage()];
// The threads start between the survey and the fit, and progress is first reported after that.
process.once('worker', () => (marks[1] = usage()));
const { tiles } = await recoverFile({
  ...(JSON.parse(process.argv[2]) as Parameters<typeof recoverFile>[0]),
  onProgress({ tilesDone, tiles }) {
    marks[2] ??= usage();
    if (tilesDone === tiles) marks[3] = usage();
  },
});
marks[4] = usage();
if (!marks[1]) throw new Error('The job started no thread. This measurement needs two cores.');
const [survey, fit, solve, finish] = marks
  .slice(1)
  .map(({ main, all }, i) => ({ main: main - marks[i].main, all: all - marks[i].all }));
console.log(JSON.stringify({ tiles, survey, fit, solve, finish } satisfies Phases));
