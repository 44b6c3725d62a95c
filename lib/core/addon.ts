/** The native addon, loaded on first use. */
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { Addon } from '../../binding.js';
import { TctvError } from './errors.js';
import { inPackage } from './package.js';

let loaded: Addon | undefined;

/** Why the addon cannot work in this process, whatever is installed. */
function obstacle(): string | undefined {
  return process.versions.electron === undefined
    ? undefined
    : "tctv's native addon cannot work inside Electron, which forbids the external buffers that it computes in. Run the tctv command in a child process, under Node itself.";
}

function remedy(): string {
  if (process.platform === 'win32')
    return 'On Windows it is not compiled. Install the tarball for win32-x64, or the wheel for win_amd64, with the x64 build of Node.';
  return (
    'Install what it is built with, then run `npm rebuild tctv` (in a clone, `npm run build`).\n' +
    '  Debian, Ubuntu: apt-get install g++ make cmake libfftw3-dev libopenblas-dev liblapacke-dev\n' +
    '  Fedora, RHEL: dnf install gcc-c++ make cmake fftw-devel openblas-devel\n' +
    '  macOS: brew install cmake fftw openblas'
  );
}

export function addon(): Addon {
  if (loaded) return loaded;
  const message = obstacle();
  if (message) throw new TctvError('ADDON_UNAVAILABLE', message);
  const require = createRequire(import.meta.url);
  const root = fileURLToPath(inPackage('.'));
  try {
    // The sanitizer builds live apart from the ordinary one.
    const path = process.env.TCTV_ADDON;
    const find = require('node-gyp-build') as (folder: string) => Addon;
    loaded = path ? (require(path) as Addon) : find(root);
    return loaded;
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message.trim().split('\n')[0] : String(cause);
    throw new TctvError(
      'ADDON_UNAVAILABLE',
      `tctv's native addon did not load: ${reason}\n${remedy()}`,
      { cause },
    );
  }
}
