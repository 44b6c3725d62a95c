/** `tctv denoise`: removes outliers, noise and stripes from a file. */
import type { Command } from 'commander';
import { examples } from '../flags.js';
import { recoveryCommand } from '../recovery.js';

export function denoiseCommand(): Command {
  return recoveryCommand('denoise')
    .summary('remove outliers, noise and stripes from a file')
    .description('Remove outliers, noise and stripes from a file, and fill any gaps in it.')
    .addHelpText(
      'after',
      examples(
        'denoise photo.png -o clean.png',
        'denoise scene.hdr -o clean.hdr --report report.html',
        'denoise stack.tif -o clean.tif --remove outliers --outliers removed.tif',
      ),
    );
}
