/**
 * The benchmark.
 *
 *     npm run bench -- [SECTION...] [--case PATTERN] [--write]
 *
 * `--case` keeps the cases that match, and `--write` puts the tables into docs/performance.md.
 */
import { existsSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { replaceSection } from '../pages/page.js';
import { readTable, SHARED } from './cases.js';
import { field, fieldNames, fieldTimes } from './field.js';
import { jobs } from './jobs.js';
import { others } from './others.js';
import { pythonCalls } from './python/calls.js';
import { serial } from './whole/serial.js';
import { server, startUp } from './server.js';
import { cases, growth, phases, threads } from './speed.js';
import { unseen } from './unseen/leads.js';
import { wholeJobs } from './whole/jobs.js';
import { whole } from './whole/efforts.js';

const { values: flags, positionals } = parseArgs({
  options: { case: { type: 'string' }, write: { type: 'boolean', default: false } },
  allowPositionals: true,
});

function stop(message: string): never {
  console.error(message);
  process.exit(2);
}

const hasScenes = existsSync(SHARED);
const matches = (name: string): boolean => new RegExp(flags.case ?? '').test(name);
const names = hasScenes ? Object.keys(readTable().cases).filter(matches) : [];
const inField = hasScenes ? fieldNames().filter(matches) : [];
const inWhole = Object.keys(wholeJobs()).filter(matches);
if (names.length + inField.length + inWhole.length === 0) stop('No case matches --case.');

/** The sections that need no scenes but the shipped ones. */
const ANYWHERE = ['whole', 'serial', 'unseen', 'start-up', 'python'];

/** The slower sections take a few cases, unless the user has chosen. */
function some(...usual: string[]): string[] {
  const present = usual.filter((name) => names.includes(name));
  return flags.case === undefined && present.length > 0 ? present : names.slice(0, 4);
}

const sections = new Map<string, () => Promise<string> | string>([
  ['whole', () => whole(inWhole, flags.write)],
  ['serial', serial],
  ['unseen', unseen],
  ['field', () => field(inField)],
  ['field-times', () => fieldTimes(inField)],
  ['jobs', jobs],
  ['cases', () => cases(names)],
  ['phases', () => phases(names)],
  ['threads', () => threads(some('astronaut-gaps90', 'coffee-impulse20', 'toy-gaps95'))],
  [
    'others',
    () =>
      others(some('astronaut-gaps90', 'toy-gaps95', 'coffee-impulse20', 'reno-mixed'), flags.write),
  ],
  ['growth', () => growth(some('astronaut-gaps90', 'toy-gaps95'))],
  ['start-up', startUp],
  ['python', pythonCalls],
  ['server', () => server(some('astronaut-gaps90', 'toy-spikes20'))],
]);

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}`);
const missing = `The benchmark's scenes are not in ${SHARED}. Set TCTV_CASES to the folder that holds cases.json.`;
if (!hasScenes && flags.write) stop(`${missing} Without them, leave out --write.`);
if (!hasScenes) console.log(`${missing} Whole jobs will use the shipped photographs.`);
for (const name of positionals.length > 0 ? positionals : hasScenes ? sections.keys() : ANYWHERE) {
  const section = sections.get(name) ?? stop(`Choose among ${[...sections.keys()].join(', ')}.`);
  if (!hasScenes && !ANYWHERE.includes(name)) stop(`The section ${name} needs the scenes.`);
  const chosen = name === 'whole' ? inWhole : name.startsWith('field') ? inField : names;
  if (!['serial', 'unseen', 'start-up', 'python', 'jobs'].includes(name) && chosen.length === 0)
    continue;
  console.log(`\nMeasuring ${name}…\n`);
  const figures = await section();
  console.log(figures);
  if (flags.write)
    await replaceSection(name === 'python' ? 'python.md' : 'performance.md', name, figures);
}
