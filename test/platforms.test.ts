import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { ROOT, useFolder } from './cli/support.js';

const FFTW = (include, lib, suffix) => [
  `${include}/fftw3.h`,
  `${lib}/libfftw3.${suffix}`,
  `${lib}/libfftw3f.${suffix}`,
];
const DEBIAN = 'usr/lib/x86_64-linux-gnu';
const KEG = 'opt/homebrew/opt';

/** The files that must be found, and then those of the same packages that must not be taken. */
const LAYOUTS = {
  Debian: [
    [
      'usr/include/x86_64-linux-gnu/openblas-pthread/openblas_config.h',
      'usr/include/lapack.h',
      `${DEBIAN}/openblas-pthread/libopenblas.so`,
      ...FFTW('usr/include', DEBIAN, 'so'),
    ],
    ['usr/include/cblas.h', `${DEBIAN}/openblas-serial/libopenblas.so`],
  ],
  Fedora: [
    [
      'usr/include/openblas/openblas_config.h',
      'usr/include/openblas/lapack.h',
      'usr/lib64/libopenblasp.so',
      ...FFTW('usr/include', 'usr/lib64', 'so'),
    ],
    ['usr/include/cblas.h', 'usr/lib64/libopenblas.so', 'usr/lib64/libopenblasp64.so'],
  ],
  Homebrew: [
    [
      `${KEG}/openblas/include/openblas_config.h`,
      `${KEG}/openblas/include/lapack.h`,
      `${KEG}/openblas/lib/libopenblas.dylib`,
      ...FFTW(`${KEG}/fftw/include`, `${KEG}/fftw/lib`, 'dylib'),
    ],
    ['usr/include/lapack.h'],
  ],
};

describe('the build', () => {
  const folder = useFolder();

  function search(files) {
    const root = folder.file('root');
    for (const name of files) {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, name), '');
    }
    // What a compiler would tell CMake about each of those systems.
    writeFileSync(
      folder.file('CMakeLists.txt'),
      `cmake_minimum_required(VERSION 3.18)
      project(mock NONE)
      set(CMAKE_SIZEOF_VOID_P 8)
      set(CMAKE_LIBRARY_ARCHITECTURE x86_64-linux-gnu)
      set(CMAKE_FIND_LIBRARY_SUFFIXES .so .dylib)
      set_property(GLOBAL PROPERTY FIND_LIBRARY_USE_LIB64_PATHS TRUE)
      include("${ROOT}/cmake/numerics.cmake")
      file(WRITE found "\${NUMERICS_INCLUDES};\${NUMERICS_LIBRARIES}")`,
    );
    const only = ['INCLUDE', 'LIBRARY'].map((sort) => `-DCMAKE_FIND_ROOT_PATH_MODE_${sort}=ONLY`);
    return spawnSync('cmake', ['.', `-DCMAKE_FIND_ROOT_PATH=${root}`, ...only], {
      cwd: folder.path,
      encoding: 'utf8',
    });
  }

  for (const [system, [wanted, decoys]] of Object.entries(LAYOUTS)) {
    it(`finds its libraries as ${system} lays them out`, () => {
      const { status, stderr } = search([...wanted, ...decoys]);
      expect(status, stderr).to.equal(0);
      expect(readFileSync(folder.file('found'), 'utf8').split(';')).to.have.members(
        wanted.map((name) => join(folder.file('root'), name.endsWith('.h') ? dirname(name) : name)),
      );
    });
  }

  it('names what it cannot find', () => {
    const { stderr } = search(FFTW('usr/include', 'usr/lib', 'so'));
    expect(stderr.replace(/\s+/g, ' ')).to.include(
      'cannot find openblas_config.h, lapack.h, openblas. Install',
    );
  });
});

describe('the addon', () => {
  const folder = useFolder();
  const run = (code, env = {}) =>
    spawnSync(process.execPath, ['--input-type=module', '--eval', code], {
      cwd: ROOT,
      env: { ...process.env, ...env },
      encoding: 'utf8',
    });

  for (const [place, pretence, way] of [
    [
      'Windows',
      "Object.defineProperty(process, 'platform', { value: 'win32' }); process.env.TCTV_ADDON = 'absent.node'",
      'win32-x64',
    ],
    ['Electron', "process.versions.electron = '33.0.0'", 'child process'],
  ]) {
    it(`names the way out of ${place}`, () => {
      const { stdout } = run(`${pretence}; const { complete } = await import('tctv');
        await complete({ data: Float64Array.of(1, 2, NaN, 4), shape: [2, 2] }).catch((error) => console.log(error.code, error.message));`);
      expect(stdout).to.include('ADDON_UNAVAILABLE').and.include(place).and.include(way);
    });
  }

  it('takes turns in an OpenBLAS that is built without threads', function () {
    if (process.platform !== 'linux') this.skip();
    // It stands before the real library, lingers in each SVD, and counts the callers that meet.
    writeFileSync(
      folder.file('spy.cc'),
      `#include <atomic>
      #include <cstdio>
      #include <cstdlib>
      #include <unistd.h>
      static std::atomic<int> inside;
      extern "C" int openblas_get_parallel() { return std::atoi(std::getenv("PARALLEL")); }
      extern "C" void dgesdd_() {
        std::puts(++inside > 1 ? "met" : "alone");
        usleep(20000);
        --inside;
      }`,
    );
    execFileSync('c++', ['-shared', '-fPIC', 'spy.cc', '-o', 'spy.so'], { cwd: folder.path });
    const decomposition = `const { tsvd } = await import('tctv');
      const a = { data: new Float64Array(96 * 96 * 8).fill(1), shape: [96, 96, 8] };
      await tsvd(a, { transform: 'dct' });`;
    const meetings = (PARALLEL) =>
      new Set(
        run(decomposition, { PARALLEL, LD_PRELOAD: folder.file('spy.so') }).stdout.match(/\w+/g),
      );
    expect([...meetings('0')]).to.eql(['alone']);
    if (availableParallelism() > 1) expect(meetings('1')).to.include('met');
  });
});
