// Runs when npm installs the package: keeps a binary that loads, and otherwise compiles one.
// It is JavaScript because it runs before any TypeScript is compiled.
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import process from 'node:process';

const ADVICE = `
tctv has no prebuilt binary for this system, and compiling one failed.
Install a C++ compiler, CMake, FFTW and OpenBLAS, then install tctv again:

  Debian, Ubuntu  sudo apt-get install g++ make cmake libfftw3-dev libopenblas-dev liblapacke-dev
  Fedora, RHEL    sudo dnf install gcc-c++ make cmake fftw-devel openblas-devel
  macOS           brew install cmake fftw openblas
`;

const WINDOWS_ADVICE = `
This copy of tctv has no binary for Windows, where none is compiled.
Install the tarball whose name ends in win32-x64.tgz, with the x64 build of Node.
\`npm run packages\` makes it, on Debian or under WSL 2.
`;

/** Tried in a child with every symbol bound at once, since a bad binary can crash its process. */
function addonLoads() {
  const env = { ...process.env, LD_BIND_NOW: '1' };
  const load = "require('node-gyp-build')(process.cwd())";
  return spawnSync(process.execPath, ['--eval', load], { env }).status === 0;
}

function compileAddon() {
  const cmakeJs = createRequire(import.meta.url).resolve('cmake-js/bin/cmake-js');
  const command = [cmakeJs, 'rebuild', '--parallel', String(availableParallelism())];
  return spawnSync(process.execPath, command, { stdio: 'inherit' }).status === 0;
}

// To install from git, npm first installs a scratch clone, whose binary it would throw away.
const inScratchClone = '_PACOTE_NO_PREPARE_' in process.env;

const isWindows = process.platform === 'win32';

if (!inScratchClone && !addonLoads() && (isWindows || !compileAddon() || !addonLoads())) {
  process.stderr.write(isWindows ? WINDOWS_ADVICE : ADVICE);
  process.exitCode = 1;
}
