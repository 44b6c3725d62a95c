/** `tctv complete`: fills the gaps in a file. */
import type { Command } from 'commander';
import { examples } from '../flags.js';
import { recoveryCommand } from '../recovery.js';

export function completeCommand(): Command {
  return recoveryCommand('complete')
    .summary('fill the gaps in a file')
    .description(
      "Fill the gaps in a file. NaN and the file's own no-data value are gaps, besides those that a mask marks. Observed entries are kept exactly.",
    )
    .addHelpText(
      'after',
      examples(
        'complete scene.tif -o filled.tif',
        'complete photo.png --missing mask.png -o repaired.png --report report.html',
        'complete cube.npy -o filled.npy --memory 512M --job cube.job',
      ),
    );
}
