/** The native addon, loaded on first use. */
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { Addon } from '../../binding.js';
import { TctvError } from './errors.js';

let loaded: Addon | undefined;

export function addon(): Addon {
  if (loaded) return loaded;
  const require = createRequire(import.meta.url);
  const root = fileURLToPath(new URL('../..', import.meta.url));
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
      `tctv's native addon did not load: ${reason}\n` +
        'Install what it is built with, then run `npm rebuild tctv` (in a clone, `npm run build`).\n' +
        '  Debian, Ubuntu: apt-get install g++ make cmake pkg-config libfftw3-dev libopenblas-dev liblapacke-dev\n' +
        '  Fedora: dnf install gcc-c++ make cmake pkgconf fftw-devel openblas-devel lapack-devel\n' +
        '  macOS: brew install cmake pkgconf fftw openblas',
      { cause },
    );
  }
}
