// Bundles the report's page, and what is loaded most often: the command and a worker thread. Node
// takes about a millisecond for each module, and they have some two hundred.
import { chmodSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

/** @type {import('esbuild').BuildOptions} */
const forNode = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  packages: 'external',
  logLevel: 'warning',
};

rmSync('dist/bundle', { recursive: true, force: true });
await Promise.all([
  build({
    ...forNode,
    entryPoints: { 'cli/main': 'lib/cli/main.ts' },
    outdir: 'dist',
    splitting: true,
    chunkNames: 'bundle/[name]-[hash]',
  }),
  build({
    ...forNode,
    entryPoints: ['lib/recovery/executors/thread-main.ts'],
    outdir: 'dist/bundle',
  }),
]);
chmodSync('dist/cli/main.js', 0o755);

// Last, since scripts/setup.sh takes its time for that of the whole build.
await build({
  entryPoints: ['lib/report/page/page.*'],
  loader: { '.html': 'copy' },
  bundle: true,
  minify: true,
  outdir: 'dist/report/bundle',
  logLevel: 'warning',
  banner: {
    js: '/*! Includes uPlot, copyright Leon Sorokin, under the MIT licence; parts of D3, copyright Mike Bostock, under the ISC licence; and ColorBrewer colours, copyright Cynthia Brewer, Mark Harrower and The Pennsylvania State University, under the Apache License 2.0. */',
  },
});
