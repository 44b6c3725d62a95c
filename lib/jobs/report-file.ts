/** The file of the HTML report. */
import { TctvError } from '../core/errors.js';
import type { Output, Pending } from '../formats/common/format.js';
import { datesAlong } from '../formats/netcdf/times.js';
import { withAxes } from '../formats/netcdf/axes.js';
import { checkFolderOf, checkVacant } from '../formats/output.js';
import { guarded } from '../formats/storage/failures.js';
import { Staging } from '../formats/storage/staging.js';
import { markedSource } from '../recovery/request/marking.js';
import { LEFT } from '../recovery/tiles/left.js';
import type { ReportContent } from '../report/render.js';
import type { Inputs } from './inputs.js';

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

/** What the page needs to know of the input, and of how the result is stored. */
export function describeFiles(
  { files: [file], order, values, request }: Inputs,
  output: Output,
): Omit<ReportContent, 'title' | 'after' | 'report'> {
  const { gapRules, settings, signal } = request;
  const metadata = withAxes(file.metadata, order.toOurs);
  const { wavelengths, wavelengthUnits, bandNames, dataset } = metadata;
  const times = settings.times ?? metadata.times;
  const last = dataset?.dimensions.at(-1);
  // Times that the user gave, and those of a variable without a calendar, may be in any unit.
  const dates = last && metadata.format !== 'folder' ? datesAlong(last) : metadata.times;
  return {
    before: markedSource(values, gapRules, signal, LEFT),
    nodata: gapRules.nodata,
    coding: { ...output.metadata, dtype: output.dtype },
    wavelengths,
    wavelengthUnits,
    bandNames,
    times,
    isDated: times?.every((time, date) => time === dates?.[date]),
    signal,
  };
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
