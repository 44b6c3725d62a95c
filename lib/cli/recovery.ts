/** What `complete` and `denoise` share. */
import { Command } from 'commander';
import type { FileOptions, FileReport } from '../jobs/options.js';
import type { Task } from '../models/problem.js';
import { interruptionSignal } from './interruption.js';
import { withPipes } from './pipes.js';
import { printResult, tabulate, warn, type JsonFlag } from './print.js';
import { recoveryFlags } from './recovery-flags.js';

type RecoveryFlags = Omit<FileOptions, 'task' | 'input'> & JsonFlag & { each?: boolean };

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
  const command = new Command(task).argument(
    '<input...>',
    'a file, a folder, a URL, or - for an npy on standard input; several are repaired one by one',
  );
  for (const [group, flags] of Object.entries(recoveryFlags(task)))
    for (const flag of flags) command.addOption(flag.helpGroup(group));
  return command.action((inputs: string[], flags: RecoveryFlags) => recover(task, inputs, flags));
}
