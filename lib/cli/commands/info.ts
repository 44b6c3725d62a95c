/** `tctv info`: describes a file. */
import { tmpdir } from 'node:os';
import { Command } from 'commander';
import { entryCount, formatShape, type Kind } from '../../core/tensor.js';
import { wholeWindow, type Source } from '../../core/window.js';
import type { Analysis } from '../../evaluation/index.js';
import type { Metadata } from '../../formats/common/metadata.js';
import type { Survey } from '../../formats/common/values.js';
import { isRemote } from '../../formats/storage/address.js';
import { formatNumber } from '../../report/page/payload.js';
import { describeAnalysis } from '../analysis.js';
import { examples, kindFlag, variableFlag } from '../flags.js';
import { interruptionSignal } from '../interruption.js';
import { withPipes } from '../pipes.js';
import { printResult, tabulate, warn, type JsonFlag } from '../print.js';

interface InfoFlags extends JsonFlag {
  input: string;
  variable?: string;
  kind?: Kind;
  analyse?: boolean;
  values?: boolean;
}

/** The part of the metadata that is worth a line. `--json` has all of it. */
function listMetadata(metadata: Metadata): string[][] {
  const {
    variable,
    nodata,
    scaling,
    calibration,
    wavelengths,
    wavelengthUnits = '',
    frameRate,
  } = metadata;
  const rows = {
    variable,
    axes:
      metadata.dataset?.dimensions
        .map(({ name }) => name)
        .filter(Boolean)
        .join(', ') || undefined,
    'no-data value': nodata,
    scaling: scaling && `${scaling.slope} × stored + ${scaling.intercept}`,
    wavelengths: wavelengths && `${wavelengths[0]} to ${wavelengths.at(-1)} ${wavelengthUnits}`,
    'not applied': calibration && `${calibration.scales[0]} × value + ${calibration.offsets[0]}`,
    'frame rate': frameRate,
    alpha: metadata.alpha
      ? 'the last channel'
      : metadata.alphaChannel && `channel ${metadata.alphaChannel}`,
  };
  return Object.entries(rows).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, String(value)]],
  );
}

function listValues(survey: Survey | undefined, shape: readonly number[]): string[][] {
  if (!survey) return [['values', 'not fetched; add --values for their range and gaps']];
  const { gaps, range } = survey;
  return [
    ['values', range.map((end) => formatNumber(end, 6)).join(' to ')],
    ['missing', `${gaps} (${formatNumber((100 * gaps) / entryCount(shape))}%)`],
  ];
}

async function analyseFile(file: Source, kind: Kind): Promise<Analysis> {
  const { analyse } = await import('../../evaluation/index.js');
  return analyse(await file.read(wholeWindow(file.shape)), { kind });
}

async function info({ input: path, ...flags }: InfoFlags): Promise<void> {
  const { surveyValues } = await import('../../formats/index.js');
  const { axisWarnings, chooseKind } = await import('../../recovery/request/kinds.js');
  const { withFile } = await import('../files.js');

  // A download is removed again after Ctrl-C.
  const signal = isRemote(path) ? interruptionSignal() : undefined;
  await withFile(path, { variable: flags.variable, scratch: tmpdir(), signal }, async (file) => {
    const { shape, metadata } = file;
    const { format, dtype } = metadata;
    const kind = chooseKind(flags.kind, shape, metadata.kind);
    const survey = isRemote(path) && !flags.values ? undefined : await surveyValues(file);
    const [min, max] = survey?.range ?? [];
    const warnings = [...file.warnings, ...axisWarnings(shape, kind)];
    const analysis = flags.analyse ? await analyseFile(file, kind) : undefined;

    warnings.forEach(warn);
    printResult(
      flags,
      { format, shape, dtype, kind, min, max, missing: survey?.gaps, metadata, analysis, warnings },
      tabulate([
        ['format', format],
        ['shape', formatShape(shape)],
        ['type', dtype],
        ['kind', kind],
        ...listValues(survey, shape),
        ...listMetadata(metadata),
      ]).concat(analysis ? describeAnalysis(analysis) : []),
    );
  });
}

export function infoCommand(): Command {
  return new Command('info')
    .summary('describe a file')
    .description('Describe a file as tctv reads it: shape, number type, kind, values and gaps.')
    .argument('<file>', 'a file, a folder of pictures, or a URL')
    .addOption(variableFlag())
    .addOption(kindFlag())
    .option('--analyse', 'tell how well data without gaps suits the method')
    .option('--values', 'for a URL: fetch all the numbers, for their range and gaps')
    .addHelpText('after', examples('info scene.hdr', 'info truth.npy --analyse'))
    .action((input: string, flags: InfoFlags) => withPipes({ ...flags, input }, info));
}
