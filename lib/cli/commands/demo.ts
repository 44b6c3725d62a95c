/** `tctv demo`: damages two photographs and repairs them. */
import { Command } from 'commander';
import { examples, forceFlag } from '../flags.js';
import { interruptionSignal } from '../interruption.js';
import { printResult, tabulate, type JsonFlag } from '../print.js';

interface DemoFlags extends JsonFlag {
  output: string;
  force?: boolean;
}

async function demo(flags: DemoFlags): Promise<void> {
  const { repairPhotographs } = await import('../demo/photographs.js');
  const repairs = await repairPhotographs(flags.output, flags.force ?? false, interruptionSignal());
  const table = tabulate([
    ['photograph', 'damage', 'PSNR before', 'PSNR after', 'recovery'],
    ...repairs.map(({ photograph, damage, psnrBefore, psnr, seconds }) => [
      photograph,
      damage,
      `${psnrBefore.toFixed(1)} dB`,
      `${psnr.toFixed(1)} dB`,
      `${seconds.toFixed(2)} s`,
    ]),
  ]);
  const files = tabulate([
    ['Before and after', repairs.map(({ picture }) => picture).join(', ')],
    ['Reports', repairs.map(({ report }) => report).join(', ')],
  ]);
  printResult(flags, { repairs }, [...table, '', ...files]);
}

export function demoCommand(): Command {
  return new Command('demo')
    .summary('damage two photographs and repair them')
    .description(
      'Repair two photographs: from 10% of the values and from outliers, as in the paper, and from scratches and camera-like noise. Writes before-and-after pictures and HTML reports.',
    )
    .option('-o, --output <folder>', 'where the files go', 'tctv-demo')
    .addOption(forceFlag())
    .addHelpText('after', examples('demo', 'demo -o pictures --force'))
    .action(demo);
}
