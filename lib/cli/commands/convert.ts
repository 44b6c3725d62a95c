/** `tctv convert`: writes a file in another format. */
import { tmpdir } from 'node:os';
import { Command } from 'commander';
import { formatShape } from '../../core/tensor.js';
import type { Dtype } from '../../formats/storage/numbers.js';
import { rewriting } from '../flags.js';
import { interruptionSignal } from '../interruption.js';
import { withPipes } from '../pipes.js';
import { printResult, type JsonFlag } from '../print.js';

interface ConvertFlags extends JsonFlag {
  input: string;
  output: string;
  variable?: string;
  dtype?: Dtype;
  force?: boolean;
}

async function convert({ input, output, ...flags }: ConvertFlags): Promise<void> {
  const { surveyValues } = await import('../../formats/index.js');
  const { save, withFile } = await import('../files.js');
  const { variable, dtype, force } = flags;
  const signal = interruptionSignal();

  const saved = await withFile(input, { variable, scratch: tmpdir(), signal }, async (file) => {
    const survey = await surveyValues(file, signal);
    const request = { ...survey, metadata: file.metadata, dtype, force, signal };
    return save({ path: output, source: file, request, warnings: file.warnings });
  });
  printResult(flags, { output, ...saved }, [
    `Wrote ${output}: ${formatShape(saved.shape)}, ${saved.dtype}.`,
  ]);
}

export function convertCommand(): Command {
  const command = new Command('convert')
    .summary('write a file in another format')
    .description('Write a file in another format, with the metadata that the format can hold.')
    .argument('<input>', 'a file, or a folder of pictures')
    .argument('<output>', 'a file whose extension names the format, or a folder');
  return rewriting(
    command,
    'convert scene.hdr scene.npy',
    'convert data.mat cube.tif --variable cube --dtype float32',
  ).action((input: string, output: string, flags: ConvertFlags) =>
    withPipes({ ...flags, input, output }, convert),
  );
}
