/** `tctv denoise`: removes outliers, noise and stripes from a file. */
import { Option, type Command } from 'commander';
import { examples } from '../flags.js';
import { recoveryCommand } from '../recovery.js';

export function denoiseCommand(): Command {
  return recoveryCommand('denoise')
    .summary('remove outliers, noise and stripes from a file')
    .description('Remove outliers, noise and stripes from a file, and fill any gaps in it.')
    .addOption(
      new Option('--outliers <file>', 'the outliers found, and zero elsewhere').helpGroup(
        'Output:',
      ),
    )
    .addHelpText(
      'after',
      examples(
        'denoise photo.png -o clean.png',
        'denoise scene.hdr -o clean.hdr --report report.html',
        'denoise frames/ -o background/ --outliers foreground.npy --model tnn',
      ),
    );
}
