/** `tctv demo`: repairs two damaged photographs, and makes a damaged cube for the tutorial. */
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
  const { writeCube } = await import('../demo/cube.js');
  const where = [flags.output, flags.force ?? false, interruptionSignal()] as const;
  const repairs = await repairPhotographs(...where);
  const cube = await writeCube(...where);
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
  const next = [
    `Before-and-after pictures and HTML reports are in ${flags.output}.`,
    'So is a damaged hyperspectral cube. To repair it:',
    `  tctv denoise ${cube.damaged} -o clean.hdr --report report.html`,
  ];
  printResult(flags, { repairs, cube }, [...table, '', ...next]);
}

export function demoCommand(): Command {
  return new Command('demo')
    .summary('repair two photographs, and make a damaged cube to try')
    .description(
      'Repair two photographs: from 10% of the values and from outliers, as in the paper, and from scratches and camera-like noise. Writes before-and-after pictures, HTML reports, and a damaged hyperspectral cube with its truth.',
    )
    .option('-o, --output <folder>', 'where the files go', 'tctv-demo')
    .addOption(forceFlag())
    .addHelpText('after', examples('demo', 'demo -o pictures --force'))
    .action(demo);
}
