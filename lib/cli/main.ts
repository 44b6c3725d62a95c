#!/usr/bin/env node
import { reportFailure } from './failure.js';
import { watchSignals } from './interruption.js';
import { createProgram } from './program.js';

watchSignals();
// A reader such as `head` may leave early, which is no reason to abandon a recovery.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') process.exitCode = 1;
  });
}

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = reportFailure(error, process.argv.includes('--json'));
}
