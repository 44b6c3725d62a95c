/** MATLAB's MAT files, of every version. */
import { among, extra, unkept } from '../carry/extras.js';
import { originHolding } from '../carry/origin.js';
import type { Reader, Stored, Writer } from '../common/format.js';
import type { Extra } from '../common/metadata.js';
import { openVariable } from '../common/variables.js';
import { corrupt, unsupported } from '../storage/failures.js';
import { endOf } from '../storage/raw-array.js';
import { CLASSES, HEADER_BYTES, OTHERS, RESULT, variableName } from './common.js';
import { listVersion4 } from './version4.js';
import { listVersion5 } from './version5.js';
import { beginVersion7 } from './write.js';

/** MATLAB reads no larger variable from version 7. Some room is left for its name and shape. */
const MOST_VERSION_7_BYTES = 2 ** 31 - 2 ** 12;

function withExtras(stored: Stored, extras: Extra[]): Stored {
  return { ...stored, metadata: { ...stored.metadata, extras } };
}

export const reader: Reader = {
  async open(input) {
    const file = await input.open();
    const head = await file.readUpTo(0, HEADER_BYTES);
    // Later versions start with text, so that a zero marks version 4.
    if (head.subarray(0, 4).includes(0)) {
      const variables = await listVersion4(file, input);
      return withExtras(
        await openVariable(variables, input),
        variables.length > 1 ? [unkept(OTHERS)] : [],
      );
    }
    const mark = head.toString('latin1', 126);
    if (mark !== 'IM' && mark !== 'MI') {
      throw /^(#|.HDF|Octave)/s.test(head.toString('latin1'))
        ? unsupported(input.path, "it is in one of Octave's own formats", 'Save it with save -v7')
        : corrupt(input.path, 'it lacks the header of a MAT file');
    }
    const bigEndian = mark === 'MI';
    if (head[bigEndian ? 124 : 125] !== 2) {
      const variables = await listVersion5(file, bigEndian, input);
      const stored = await openVariable(
        variables,
        input,
        head.toString('latin1', 0, 116).split(RESULT).at(1)?.trim(),
      );
      const isAlone = variables.every(
        ({ outer, hasSiblings }) => !hasSiblings && HEADER_BYTES + 8 + outer.length >= file.size,
      );
      if (isAlone) return stored;
      return {
        ...withExtras(stored, [bigEndian ? unkept(OTHERS) : extra('origin', OTHERS)]),
        isOrigin: !bigEndian,
      };
    }
    const { listVersion73 } = await import('./version73.js');
    return openVariable(await listVersion73(file, input), input);
  },
};

export const writer: Writer = {
  async capacity(path, request) {
    const given = request.metadata?.variable;
    const name = variableName(given);
    const renamed = given !== undefined && given !== name;
    const fits = endOf({ shape: request.shape, dtype: 'float64' }) <= MOST_VERSION_7_BYTES;
    const origin = fits && !renamed ? await originHolding('mat', request) : undefined;
    return {
      dtypes: CLASSES.dtypes,
      origin,
      keeps: among(origin && 'origin'),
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
