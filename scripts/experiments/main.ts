/** Repeats the paper's experiments, and rewrites the tables and plots of docs/paper.md. */
import { Argument, Command, InvalidArgumentError, Option } from 'commander';
import { convergence } from './convergence.js';
import { exact, TRANSFORMS } from './exact.js';
import { Store, type Experiment, type Settings } from './experiment.js';
import { foreground } from './foreground.js';
import { phase } from './phase.js';
import { regions } from './regions.js';
import { scenes } from './scenes.js';

const EXPERIMENTS: readonly Experiment<unknown>[] = [
  convergence,
  exact('exact-completion', 'complete'),
  exact('exact-rpca', 'denoise'),
  regions,
  phase('phase-completion', 'complete'),
  phase('phase-rpca', 'denoise'),
  scenes,
  foreground,
];

/** Milliseconds between lines of progress. */
const QUIET = 5000;

function progressOf(name: string): Settings['progress'] {
  let last = -Infinity;
  return (done, total, what) => {
    if (performance.now() - last < QUIET) return;
    last = performance.now();
    console.error(`${name} ${done + 1}/${total}: ${what}`);
  };
}

function parseRow(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Rows count from 1.');
  return Number(text);
}

const command = new Command('npm run experiments --')
  .description("Repeat the paper's experiments, and rewrite their parts of docs/paper.md.")
  .addArgument(
    new Argument('[names...]', 'all if none is given').choices(EXPERIMENTS.map(({ name }) => name)),
  )
  .option('--full', "use the paper's sizes and grids", false)
  .option('--row <n>', 'only this row of a table of exact recoveries', parseRow)
  .addOption(new Option('--transform <name>', 'only this transform, likewise').choices(TRANSFORMS))
  .option('--redraw', 'measure nothing, and use the saved results')
  .parse();

const names = command.args;
const { redraw, ...settings } = command.opts<Omit<Settings, 'progress'> & { redraw?: true }>();
for (const experiment of EXPERIMENTS) {
  if (names.length > 0 && !names.includes(experiment.name)) continue;
  const store = new Store(experiment);
  if (redraw) await store.publish();
  else await experiment.measure({ ...settings, progress: progressOf(experiment.name) }, store);
}
