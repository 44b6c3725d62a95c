/** Each command loads its work when it runs, so that `--help` and `--version` answer at once. */
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { compareCommand } from './commands/compare.js';
import { completeCommand } from './commands/complete.js';
import { convertCommand } from './commands/convert.js';
import { damageCommand } from './commands/damage.js';
import { demoCommand } from './commands/demo.js';
import { denoiseCommand } from './commands/denoise.js';
import { infoCommand } from './commands/info.js';
import { workerCommand } from './commands/worker.js';
import { examples } from './flags.js';

export function createProgram(): Command {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const { description, version } = JSON.parse(manifest) as { description: string; version: string };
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
