/** Writes a table of text. */
import { nextTurn } from '../../core/async/pacing.js';
import { slabs, wholeWindow } from '../../core/window.js';
import { among } from '../carry/extras.js';
import type { Output, Writer } from '../common/format.js';
import { extensionOf } from '../common/recognise.js';
import { cannotHold } from '../storage/failures.js';
import { DTYPES } from '../storage/numbers.js';
import type { RawArray } from '../storage/raw-array.js';
import { encoderFor } from '../storage/text.js';
import { quoteCell } from './cells.js';

/** Numbers that are formatted between two turns of the event loop. */
const CELLS_PER_TURN = 1 << 13;

async function* formatTable(
  array: RawArray,
  { path, shape, metadata: { csv } }: Output,
): AsyncGenerator<Buffer> {
  const [rows, columns] = shape;
  const separator = extensionOf(path) === '.tsv' ? '\t' : (csv?.separator ?? ',');
  const newline = csv?.newline ?? '\n';
  const quote = (cell: string): string => quoteCell(cell, separator);
  const labels = csv?.labels?.length === rows ? csv.labels : undefined;
  const header =
    csv?.header?.length === columns + (labels ? 1 : 0)
      ? [csv.header.map(quote).join(separator)]
      : [];
  const words = [csv?.byteOrderMark ? '\ufeff' : '', csv?.title, header, labels].flat().join();
  const encode = encoderFor(csv?.encoding, words);
  yield encode(
    (csv?.byteOrderMark ? '\ufeff' : '') +
      [...(csv?.title ?? []), ...header].map((line) => line + newline).join(''),
  );
  for (const slab of slabs(wholeWindow(shape), CELLS_PER_TURN)) {
    let text = '';
    let [row, column] = slab.start;
    for (const value of (await array.read(slab)).data) {
      if (column === 0 && labels) text += quote(labels[row]) + separator;
      // A gap is written as NaN, since empty rows and columns at the edges would read as padding.
      text += csv?.decimalMark === ',' ? quote(String(value).replace('.', ',')) : String(value);
      text += ++column < columns ? separator : newline;
      if (column === columns) [row, column] = [row + 1, 0];
    }
    yield encode(text);
    await nextTurn();
  }
}

export const writer: Writer = {
  capacity(path, { shape }) {
    if (shape.slice(2).some((length) => length > 1))
      throw cannotHold(path, shape, 'CSV holds one matrix');
    return { dtypes: DTYPES, keeps: among('csv') };
  },
  async begin(output, staging) {
    const array = await staging.spool({ shape: output.shape, dtype: output.dtype });
    return { array, finish: () => staging.save(output.path, formatTable(array, output)) };
  },
};
