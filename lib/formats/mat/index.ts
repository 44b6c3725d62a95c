/** MATLAB's MAT files, of every version. */
import type { Reader, Writer } from '../common/format.js';
import { openVariable } from '../common/variables.js';
import { corrupt, unsupported } from '../storage/failures.js';
import { endOf } from '../storage/raw-array.js';
import { CLASSES, HEADER_BYTES, variableName } from './common.js';
import { listVersion4 } from './version4.js';
import { listVersion5 } from './version5.js';
import { beginVersion7 } from './write.js';

/** MATLAB reads no larger variable from version 7. Some room is left for its name and shape. */
const MOST_VERSION_7_BYTES = 2 ** 31 - 2 ** 12;

export const reader: Reader = {
  async open(input) {
    const file = await input.open();
    const head = await file.readUpTo(0, HEADER_BYTES);
    // Later versions start with text, so that a zero marks version 4.
    if (head.subarray(0, 4).includes(0))
      return openVariable(await listVersion4(file, input), input);
    const mark = head.toString('latin1', 126);
    if (mark !== 'IM' && mark !== 'MI') {
      throw /^(#|.HDF|Octave)/s.test(head.toString('latin1'))
        ? unsupported(input.path, "it is in one of Octave's own formats", 'Save it with save -v7')
        : corrupt(input.path, 'it lacks the header of a MAT file');
    }
    const bigEndian = mark === 'MI';
    if (head[bigEndian ? 124 : 125] !== 2)
      return openVariable(await listVersion5(file, bigEndian, input), input);
    const { listVersion73 } = await import('./version73.js');
    return openVariable(await listVersion73(file, input), input);
  },
};

export const writer: Writer = {
  capacity(path, { metadata }) {
    const given = metadata?.variable;
    const name = variableName(given);
    const renamed = given !== undefined && given !== name;
    return {
      dtypes: CLASSES.dtypes,
      warnings: renamed
        ? [`MATLAB allows no name "${given}", so ${path} will call it ${name}.`]
        : [],
    };
  },
  async begin(output, staging) {
    if (endOf(output) <= MOST_VERSION_7_BYTES) return beginVersion7(output, staging);
    const { beginVersion73 } = await import('./version73.js');
    return beginVersion73(output, staging);
  },
};
