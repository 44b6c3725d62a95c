/** `tctv damage`: makes a damaged copy, for a trial. */
import { Command } from 'commander';
import { PATTERNS } from '../../evaluation/patterns.js';
import type { DamageRequest } from '../damage-file.js';
import { choiceFlag, parseNumber, rewriting } from '../flags.js';
import { interruptionSignal } from '../interruption.js';
import { withPipes } from '../pipes.js';
import { printResult, type JsonFlag } from '../print.js';

type DamageFlags = DamageRequest & JsonFlag & { input: string };

async function damage({ input, json, ...request }: DamageFlags): Promise<void> {
  const { damageFile } = await import('../damage-file.js');
  const done = await damageFile(input, { ...request, signal: interruptionSignal() });
  const written = [done.output, done.mask].filter(Boolean).join(' and ');
  printResult({ json }, done, [`Wrote ${written}. Entries missing: ${done.missing}.`]);
}

export function damageCommand(): Command {
  const command = new Command('damage')
    .summary('damage a file, for a trial')
    .description(
      'Damage a file, so that a recovery can be compared with the truth. Shares run from 0 to 1.',
    )
    .argument('<input>', 'a file, or a folder of pictures')
    .requiredOption('-o, --output <file>', 'the damaged copy')
    .option('--keep <share>', 'keep this share of the entries, at random', parseNumber)
    .addOption(choiceFlag('--pattern <name>', 'gaps in a shape', PATTERNS))
    .option('--impulse <share>', 'set this share of the entries to black or white', parseNumber)
    .option('--spikes <share>', 'set this share of the entries to random values', parseNumber)
    .option('--gaussian <deviation>', 'add noise, as a share of the peak', parseNumber)
    .option('--stripes <share>', 'shift this share of the columns', parseNumber)
    .option('--peak <value>', 'the value of white (default: as for compare)', parseNumber)
    .option('--seed <integer>', 'the same seed gives the same damage (default: 0)', parseNumber)
    .option('--mask <file>', 'also write a mask of the entries kept, for --observed');
  return rewriting(
    command,
    'damage truth.npy -o gaps.npy --keep 0.1',
    'damage photo.png -o noisy.png --impulse 0.2 --seed 7',
    'damage photo.png -o scratched.png --pattern lines --mask observed.png',
  ).action((input: string, flags: DamageFlags) => withPipes({ ...flags, input }, damage));
}
