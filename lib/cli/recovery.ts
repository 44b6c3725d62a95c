/** What `complete` and `denoise` share. Each flag is the option of `recoverFile` of the same name. */
import { Command } from 'commander';
import type { FileOptions, FileReport } from '../jobs/options.js';
import type { Task } from '../models/problem.js';
import { EFFORTS, MODELS, PRECISIONS, SCALES, SCHEDULES } from '../recovery/request/options.js';
import {
  choiceFlag,
  dtypeFlag,
  forceFlag,
  kindFlag,
  memoryFlag,
  parseAxisList,
  parseNumber,
  parseNumberList,
  parseRanges,
  threadsFlag,
  variableFlag,
} from './flags.js';
import { interruptionSignal } from './interruption.js';
import { withPipes } from './pipes.js';
import { printResult, tabulate, warn, type JsonFlag } from './print.js';

type RecoveryFlags = Omit<FileOptions, 'task' | 'input'> & JsonFlag & { each?: boolean };

/** A name, or the files that hold the matrices. */
function parseTransform(text: string): string | string[] {
  return text.includes('.') ? text.split(',') : text;
}

async function recoverOne(options: FileOptions): Promise<FileReport> {
  const [{ recoverFile }, { withProgress }] = await Promise.all([
    import('../jobs/recover-file.js'),
    import('./progress-bar.js'),
  ]);
  const warned = new Set<string>();
  const onWarning = (warning: string): void => {
    if (!warned.has(warning)) warn(warning);
    warned.add(warning);
  };
  const report = await withProgress((onProgress) =>
    recoverFile({ ...options, onProgress, onWarning, signal: interruptionSignal() }),
  );
  report.warnings.forEach(onWarning);
  return report;
}

async function recover(task: Task, inputs: readonly string[], flags: RecoveryFlags): Promise<void> {
  if (inputs.length > 1 || flags.each) {
    const { recoverEach } = await import('./each.js');
    return recoverEach(inputs, { ...flags, task }, recoverOne);
  }
  await withPipes({ ...flags, task, input: inputs[0] }, async ({ json, ...options }) => {
    const [report, { listFindings, summarise }] = await Promise.all([
      recoverOne(options),
      import('../report/facts.js'),
    ]);
    const written = [options.output, options.outliers, options.uncertainty, options.report].filter(
      Boolean,
    );
    printResult({ json }, report, [
      summarise(report),
      ...(report.description ? [report.description] : []),
      ...tabulate([...listFindings(report), ['Wrote', written.join(', ')]]),
    ]);
  });
}

export function recoveryCommand(task: Task): Command {
  return new Command(task)
    .argument(
      '<input...>',
      'a file, a folder of pictures, or - for an npy on standard input; several are recovered one by one',
    )

    .optionsGroup('Input:')
    .option('--each', "recover a folder's files one by one, instead of as frames of one scene")
    .option('--observed <file>', 'a mask that is not zero where the data was observed')
    .option(
      '--missing <file>',
      'a mask that is not zero where the data is missing, or "alpha" for the transparent pixels',
    )
    .option(
      '--mask-bits <bits>',
      'the mask is true where any of these bits is set, such as 3,4',
      parseRanges,
    )
    .option(
      '--mask-values <values>',
      'the mask is true where it holds one of these, such as 4,5,6',
      parseNumberList,
    )
    .option('--grow <pixels>', 'also replace what lies within so many pixels of a gap', parseNumber)
    .option(
      '--nodata <value>',
      "the number that marks a gap (default: the file's own)",
      parseNumber,
    )
    .option(
      '--leave <file>',
      'a mask of what is no part of the scene; "unobserved" for pixels that are missing in every slice, "outside" for a no-data collar, or "alpha"',
    )
    .option(
      '--bad-bands <bands>',
      "bands to keep as they are, such as 20-26,47, or none (default: the file's)",
      parseRanges,
    )
    .addOption(variableFlag())
    .option(
      '--mask-variable <name>',
      "the array or layer to take from the mask's file or folder, which may be the input",
    )
    .option('--axes <names>', "the file's order of axes, such as bands,rows,columns")
    .addOption(kindFlag())
    .option(
      '--times <numbers>',
      "a number for each date, such as 0,10,21 (default: the file's)",
      parseNumberList,
    )
    .option(
      '--period <length>',
      'of the seasons, in the units of the times, or 0 for none (default: found)',
      parseNumber,
    )
    .option(
      '--wavelengths <numbers>',
      "a number for each band (default: the file's)",
      parseNumberList,
    )
    .option(
      '--wrap <axes>',
      "axes whose two ends meet, or none (default: a global file's longitude)",
      parseRanges,
    )

    .optionsGroup('Output:')
    .requiredOption(
      '-o, --output <file>',
      'the result, in the format that its extension names; - for standard output; a folder for several inputs',
    )
    .addOption(dtypeFlag())
    .option('--uncertainty <file>', 'for complete: the error to expect of each entry')
    .option('--report <file.html>', 'a page that shows what was done')
    .addOption(forceFlag())

    .optionsGroup('Model:')
    .option(
      '--max-distance <entries>',
      'a gap farther than this from every observation stays a gap',
      parseNumber,
    )
    .option(
      '--range <low,high>',
      'bounds on every value that is changed, such as 0,inf',
      parseNumberList,
    )
    .addOption(
      choiceFlag(
        '--scale <scale>',
        'work on the values or on their logarithms (default: the better)',
        SCALES,
      ),
    )
    .addOption(
      choiceFlag(
        '--effort <effort>',
        'fast is about as quick as the simplest tools, and best may take ten times as long as normal',
        EFFORTS,
      ),
    )
    .option(
      '--noise <deviation>',
      "for denoise: the noise's standard deviation (default: measured)",
      parseNumber,
    )
    .option(
      '--remove <kinds>',
      'for denoise: some of noise,outliers,stripes (default: all)',
      (text) => text.split(',').map((kind) => kind.trim()),
    )
    .addOption(choiceFlag('--model <model>', "adaptive by default; tctv is the paper's", MODELS))
    .option(
      '--tiled',
      'cut tctv, tnn or tnn-tv into tiles: fixed memory, and nearly the global result',
    )
    .option(
      '--directions <axes>',
      'the axes along which the data is smooth, such as 0,1,3',
      parseAxisList,
    )
    .option(
      '--transform <name>',
      'dft, dct, or a file with an orthogonal matrix for each trailing axis, such as a.npy,b.npy',
      parseTransform,
    )
    .option('--lambda <weight>', 'for denoise: the larger, the fewer outliers', parseNumber)
    .option('--alpha <weight>', 'the weight of total variation in tnn-tv', parseNumber)
    .option('--tolerance <residual>', 'the relative residual at which to stop', parseNumber)
    .option('--max-iterations <count>', 'the most iterations to run', parseNumber)
    .addOption(
      choiceFlag(
        '--precision <precision>',
        'single by default, where the tolerance allows',
        PRECISIONS,
      ),
    )
    .addOption(
      choiceFlag(
        '--schedule <schedule>',
        "fast by default, or the paper's own iteration",
        SCHEDULES,
      ),
    )

    .optionsGroup('Running:')
    .addOption(threadsFlag())
    .addOption(memoryFlag())
    .option('--job <folder>', 'keep progress there, so that the same command resumes')
    .option('--redis <url>', 'hand the tiles to workers, through this Redis server')

    .optionsGroup('Options:')
    .action((inputs: string[], flags: RecoveryFlags) => recover(task, inputs, flags));
}
