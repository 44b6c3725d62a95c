/** `tctv info`: describes a file. */
import { tmpdir } from 'node:os';
import { Command } from 'commander';
import { entryCount, formatShape, type Kind } from '../../core/tensor.js';
import { wholeWindow, type Source } from '../../core/window.js';
import type { Analysis } from '../../evaluation/index.js';
import type { Metadata } from '../../formats/common/metadata.js';
import { formatNumber } from '../../report/page/payload.js';
import { describeAnalysis } from '../analysis.js';
import { examples, kindFlag, variableFlag } from '../flags.js';
import { withPipes } from '../pipes.js';
import { printResult, tabulate, warn, type JsonFlag } from '../print.js';

interface InfoFlags extends JsonFlag {
  input: string;
  variable?: string;
  kind?: Kind;
  analyse?: boolean;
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

async function analyseFile(file: Source, kind: Kind): Promise<Analysis> {
  const { analyse } = await import('../../evaluation/index.js');
  return analyse(await file.read(wholeWindow(file.shape)), { kind });
}

async function info({ input: path, ...flags }: InfoFlags): Promise<void> {
  const { surveyValues } = await import('../../formats/index.js');
  const { axisWarnings, chooseKind } = await import('../../recovery/request/kinds.js');
  const { withFile } = await import('../files.js');

  await withFile(path, { variable: flags.variable, scratch: tmpdir() }, async (file) => {
    const { shape, metadata } = file;
    const { format, dtype } = metadata;
    const kind = chooseKind(flags.kind, shape, metadata.kind);
    const {
      gaps,
      range: [min, max],
    } = await surveyValues(file);
    const warnings = [...file.warnings, ...axisWarnings(shape, kind)];
    const analysis = flags.analyse ? await analyseFile(file, kind) : undefined;

    warnings.forEach(warn);
    printResult(
      flags,
      { format, shape, dtype, kind, min, max, missing: gaps, metadata, analysis, warnings },
      tabulate([
        ['format', format],
        ['shape', formatShape(shape)],
        ['type', dtype],
        ['kind', kind],
        ['values', `${formatNumber(min, 6)} to ${formatNumber(max, 6)}`],
        ['missing', `${gaps} (${formatNumber((100 * gaps) / entryCount(shape))}%)`],
        ...listMetadata(metadata),
      ]).concat(analysis ? describeAnalysis(analysis) : []),
    );
  });
}

export function infoCommand(): Command {
  return new Command('info')
    .summary('describe a file')
    .description('Describe a file as tctv reads it: shape, number type, kind, values and gaps.')
    .argument('<file>', 'a file, or a folder of pictures')
    .addOption(variableFlag())
    .addOption(kindFlag())
    .option('--analyse', 'tell how well data without gaps suits the method')
    .addHelpText('after', examples('info scene.hdr', 'info truth.npy --analyse'))
    .action((input: string, flags: InfoFlags) => withPipes({ ...flags, input }, info));
}
