/** The wheel, built from the addon in build/ and installed in a fresh environment. */
import { execFile, spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const BUILD = fileURLToPath(new URL('wheel.sh', import.meta.url));

async function install(): Promise<string> {
  const run = promisify(execFile);
  // The one on the path may be a bare one of a version manager's.
  const system = ['python3', '/usr/bin/python3'].find(
    (it) => spawnSync(it, ['-c', 'import numpy, hatchling']).status === 0,
  );
  if (!system) throw new Error('No Python has NumPy and hatchling. Run scripts/setup.sh test.');
  const folder = mkdtempSync(join(tmpdir(), 'tctv-wheel-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  await run(BUILD, ['built', folder]);
  const wheel = join(folder, readdirSync(folder)[0]);
  await run(system, [
    '-m',
    'venv',
    '--system-site-packages',
    '--without-pip',
    join(folder, 'venv'),
  ]);
  const python = join(folder, 'venv/bin/python');
  await run(python, ['-m', 'pip', 'install', '--no-index', '--no-compile', wheel]);
  return python;
}

let installing: Promise<string> | undefined;

/** The path of that environment's Python. Its other packages are the system's. */
export function pythonWithWheel(): Promise<string> {
  return (installing ??= install());
}
