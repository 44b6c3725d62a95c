/** Each command loads its work when it runs, so that `--help` answers at once. */
import { Command } from 'commander';
import { compareCommand } from './commands/compare.js';
import { completeCommand } from './commands/complete.js';
import { convertCommand } from './commands/convert.js';
import { damageCommand } from './commands/damage.js';
import { demoCommand } from './commands/demo.js';
import { denoiseCommand } from './commands/denoise.js';
import { infoCommand } from './commands/info.js';
import { workerCommand } from './commands/worker.js';
import { reportFailure } from './failure.js';
import { examples } from './flags.js';
import { watchSignals } from './interruption.js';
import { description, version } from './manifest.js';

export function createProgram(): Command {
  const program = new Command('tctv')
    .description(`${description}.`)
    .version(version)
    .exitOverride()
    .addHelpText(
      'after',
      examples('demo', 'complete scene.tif -o filled.tif', 'denoise photo.png -o clean.png') +
        '\n\nExit status: 0 done, 2 wrong usage or bad input, 1 anything else, 130 interrupted.',
    );

  for (const command of [
    completeCommand(),
    denoiseCommand(),
    damageCommand(),
    compareCommand(),
    infoCommand(),
    convertCommand(),
    demoCommand(),
    workerCommand(),
  ]) {
    program.addCommand(
      command
        .copyInheritedSettings(program)
        .option('--json', 'print one JSON object, and nothing else, on standard output')
        .showHelpAfterError(`Run "tctv ${command.name()} --help" for its flags and examples.`),
    );
  }
  return program;
}

/** Runs the process's command line, and sets its exit status. */
export async function run(): Promise<void> {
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
}
