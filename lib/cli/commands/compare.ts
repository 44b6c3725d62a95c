/** `tctv compare`: scores a result against the truth. */
import { readdir } from 'node:fs/promises';
import { Command } from 'commander';
import { tensorSource } from '../../core/source.js';
import { wholeWindow } from '../../core/window.js';
import { descriptorFor } from '../../formats/common/recognise.js';
import { shown } from '../../formats/storage/address.js';
import { formatNumber } from '../../report/page/payload.js';
import { examples, parseNumber } from '../flags.js';
import { withPipes } from '../pipes.js';
import { printResult, tabulate, warn, type JsonFlag } from '../print.js';

interface CompareFlags extends JsonFlag {
  input: string;
  truth: string;
  peak?: number;
  variable?: string;
  truthVariable?: string;
}

const METRICS = [
  { name: 'psnr', label: 'PSNR', unit: ' dB' },
  { name: 'ssim', label: 'SSIM', unit: '' },
  { name: 'fsim', label: 'FSIM', unit: '' },
  { name: 'ergas', label: 'ERGAS', unit: '' },
  { name: 'sam', label: 'SAM', unit: '°' },
  { name: 'relativeError', label: 'relative error', unit: '' },
] as const;

/** Whether it is a file of named arrays, or a folder of such files. */
async function hasVariables(path: string): Promise<boolean> {
  if (descriptorFor(shown(path)).hasVariables) return true;
  const names = await readdir(path).catch(() => undefined);
  return names?.some((name) => descriptorFor(name).member === 'dataset') ?? false;
}

async function compare({
  input: resultPath,
  truth: truthPath,
  ...flags
}: CompareFlags): Promise<void> {
  const { readTensor } = await import('../../formats/index.js');
  const evaluation = await import('../../evaluation/index.js');
  // --variable is for whichever of the two files has variables.
  const read = async (path: string, variable?: string) =>
    readTensor(path, {
      variable: variable ?? ((await hasVariables(path)) ? flags.variable : undefined),
    });
  const { aligned } = await import('../../formats/carry/alignment.js');
  const result = await read(resultPath);
  const given = await read(truthPath, flags.truthVariable);
  const placed = aligned(tensorSource(given), given.metadata, result.metadata);
  const truth = { ...given, ...(await placed?.read(wholeWindow(given.shape))) };
  if (!placed)
    warn(
      `${resultPath} and ${truthPath} lie on different grids, and are compared entry for entry.`,
    );
  const both = [result, truth].map(({ metadata }) => metadata);
  const scales = new Set(both.map((it) => JSON.stringify(it.calibration)));
  if (scales.size > 1 && both.every((it) => it.calibration ?? it.scaling))
    warn(
      'The files record different scales, and that of a TIFF or ENVI file is not applied. Apply it first, with gdal_translate -unscale -ot Float32.',
    );
  const peak = flags.peak ?? (await evaluation.defaultPeak(truth));

  const scores: Record<string, number> = {};
  for (const { name } of METRICS) scores[name] = await evaluation[name](result, truth, { peak });
  printResult(
    flags,
    { ...scores, peak },
    tabulate([
      ...METRICS.map(({ name, label, unit }) => [label, formatNumber(scores[name], 4) + unit]),
      ['peak', formatNumber(peak, 6)],
    ]),
  );
}

export function compareCommand(): Command {
  return new Command('compare')
    .summary('score a result against the truth')
    .description('Print PSNR, SSIM, FSIM, ERGAS, SAM and the relative error of a result.')
    .argument('<result>', 'a file without gaps')
    .argument('<truth>', 'a file of the same shape, in the same units')
    .option(
      '--peak <value>',
      "the value of white (default: 255 for bytes, 1 for fractions, else the truth's largest)",
      parseNumber,
    )
    .option('--variable <name>', 'the array to read from each file that has several')
    .option('--truth-variable <name>', "the truth's array, where it has another name")
    .addHelpText(
      'after',
      examples('compare repaired.png photo.png', 'compare filled.npy truth.npy --peak 4095 --json'),
    )
    .action((input: string, truth: string, flags: CompareFlags) =>
      withPipes({ ...flags, input, truth }, compare),
    );
}
