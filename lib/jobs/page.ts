/** The file of the HTML report. */
import { TctvError } from '../core/errors.js';
import { guarded } from '../formats/failures.js';
import { checkFolderOf, checkVacant } from '../formats/output.js';
import { Staging } from '../formats/storage/staging.js';
import type { ReportContent } from './report/render.js';

export async function checkPage(path: string, force?: boolean): Promise<void> {
  if (!/\.html?$/i.test(path)) {
    throw new TctvError(
      'INVALID_OPTION',
      `The report is a web page, but its name is ${path}. Give report (--report) a name that ends in .html; for JSON, use --json.`,
    );
  }
  await guarded('write', path, undefined, () => checkFolderOf(path));
  await checkVacant({ files: [path] }, force);
}

export async function writePage(
  path: string,
  content: ReportContent,
  force?: boolean,
): Promise<void> {
  const { renderReport } = await import('./report/render.js');
  const html = await renderReport(content);
  await guarded('write', path, content.signal, async () => {
    const staging = await Staging.beside(path, content.signal);
    try {
      await staging.save(path, [html]);
      await checkPage(path, force);
      await staging.publish([path]);
    } finally {
      await staging.remove();
    }
  });
}
