/** The file of the HTML report. */
import { TctvError } from '../core/errors.js';
import type { Pending } from '../formats/common/format.js';
import { checkFolderOf, checkVacant } from '../formats/output.js';
import { guarded } from '../formats/storage/failures.js';
import { Staging } from '../formats/storage/staging.js';
import type { ReportContent } from '../report/render.js';

export async function checkReportPath(path: string, force?: boolean): Promise<void> {
  if (!/\.html?$/i.test(path)) {
    throw new TctvError(
      'INVALID_OPTION',
      `The report is a web page, but its name is ${path}. Give report (--report) a name that ends in .html; for JSON, use --json.`,
    );
  }
  await guarded('write', path, undefined, () => checkFolderOf(path));
  await checkVacant({ files: [path] }, force);
}

export async function stageReport(path: string, content: ReportContent): Promise<Pending> {
  const { renderReport } = await import('../report/render.js');
  const html = await renderReport(content);
  return guarded('write', path, content.signal, async () => {
    const staging = await Staging.beside(path, content.signal);
    try {
      await staging.save(path, [html]);
    } catch (error) {
      await staging.remove();
      throw error;
    }
    return {
      output: { files: [path] },
      publish: () => guarded('write', path, undefined, () => staging.publish([path])),
      discard: () => staging.remove(),
    };
  });
}
