#!/usr/bin/env node
/** The command's entry point. */
import { version } from './manifest.js';

// Scripts ask for the version often, and need not wait for the commands to load.
if (process.argv.slice(2).join(' ') === '--version') {
  console.log(version);
} else {
  const { run } = await import('./program.js');
  await run();
}
