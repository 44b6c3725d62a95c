/** Reads MAT files of versions 5 to 7. */
import { mapped } from '../../core/source.js';
import { entryCount } from '../../core/tensor.js';
import type { Source } from '../../core/window.js';
import type { Stored } from '../common/format.js';
import type { Variable } from '../common/variables.js';
import { Deflated } from '../storage/deflate.js';
import { complexNumbers, corrupt } from '../storage/failures.js';
import type { Input } from '../storage/input.js';
import { isFloat } from '../storage/numbers.js';
import { columnMajor, endOf, type Layout } from '../storage/raw-array.js';
import { fill, type Store } from '../storage/store.js';
import {
  CLASSES,
  ELEMENT,
  HEADER_BYTES,
  MOST_NESTING,
  SPARSE_CLASS,
  sparseMatrix,
  STORAGE,
  STRUCT_CLASS,
} from './common.js';
import { ElementReader, ForwardBytes, type Element } from './elements.js';

const COMPLEX_FLAG = 0x800;

/** An array, and where it lies. */
export interface Placed extends Variable {
  /** The top-level element in the file. */
  outer: Element;
  /** The structs round the array and then its own matrix, within the file or the inflated element. */
  matrices: Element[];
  /** Whether the structs round it have other fields. */
  hasSiblings: boolean;
}

/** One top-level variable, compressed or not. */
interface Container {
  outer: Element;
  elements: ElementReader;
  path: string;
  sourceOf(layout: Layout): Source;
}

/** The numeric arrays in a matrix element: itself, or the fields of a struct. */
async function arraysIn(
  matrix: Element,
  container: Container,
  names: readonly string[] = [],
): Promise<Placed[]> {
  const { elements, path } = container;
  if (matrix.type !== ELEMENT.matrix || matrix.length === 0 || names.length > MOST_NESTING)
    return [];
  let element = await elements.at(matrix.position, matrix);
  const next = async (): Promise<Element> => (element = await elements.at(element.end, matrix));
  const [flags] = await elements.integers(element);
  const arrayClass = flags & 0xff;
  const dtype = CLASSES.dtype(arrayClass);
  if (!dtype && arrayClass !== STRUCT_CLASS && arrayClass !== SPARSE_CLASS) return [];
  const shape = await elements.integers(await next());
  const ownName = await elements.text(await next());
  const fullName = names.length > 0 ? names : [ownName];
  // MATLAB keeps the state of objects in a variable without a name.
  if (fullName[0] === '') return [];

  if (arrayClass === STRUCT_CLASS) {
    if (entryCount(shape) !== 1) return [];
    const [nameLength] = await elements.integers(await next());
    const fieldNames = await elements.text(await next());
    const found: Placed[] = [];
    for (let at = 0; at < fieldNames.length; at += nameLength) {
      const field = fieldNames.slice(at, at + nameLength).split('\0')[0];
      found.push(...(await arraysIn(await next(), container, [...fullName, field])));
    }
    return found.map((it) => ({
      ...it,
      matrices: [matrix, ...it.matrices],
      hasSiblings: it.hasSiblings || fieldNames.length > nameLength,
    }));
  }

  const data = await next();
  const open = (): Stored => {
    if (!dtype) throw sparseMatrix(path);
    if (flags & COMPLEX_FLAG) throw complexNumbers(path);
    const stored = STORAGE.dtype(data.type);
    if (!stored || endOf({ shape, dtype: stored }) !== data.length)
      throw corrupt(path, `the shape of ${fullName.join('.')} does not match its data`);
    const source = container.sourceOf({
      shape,
      dtype: stored,
      order: columnMajor(shape),
      offset: data.position,
    });
    // MATLAB stores whole numbers in the narrowest type that holds them.
    const Floats = dtype === 'float32' ? Float32Array : Float64Array;
    return {
      source:
        stored === dtype || !isFloat(dtype) ? source : mapped(source, Number, undefined, Floats),
      metadata: { format: 'mat', dtype },
    };
  };
  return [
    {
      name: fullName.join('.'),
      shape,
      open,
      outer: container.outer,
      matrices: [matrix],
      hasSiblings: false,
    },
  ];
}

async function arraysInCompressed(
  file: Store,
  outer: Element,
  bigEndian: boolean,
  input: Input,
): Promise<Placed[]> {
  const { path, signal } = input;
  const deflated = new Deflated(file, 'zlib', outer.position, outer.length);
  const chunks = deflated.chunks()[Symbol.asyncIterator]();
  try {
    const elements = new ElementReader(new ForwardBytes(chunks, path, signal), bigEndian);
    const matrix = await elements.at(0);
    const size = matrix.position + matrix.length;
    deflated.require(size);
    const sourceOf = (layout: Layout): Source =>
      input.unpacked(
        { ...layout, bigEndian },
        ({ store }) => fill(store, deflated.chunks(), path, signal),
        size,
      );
    return await arraysIn(matrix, { outer, elements, path, sourceOf });
  } finally {
    await chunks.return?.();
  }
}

/** Versions 5 to 7: a series of elements, one a variable. */
export async function listVersion5(
  file: Store,
  bigEndian: boolean,
  input: Input,
): Promise<Placed[]> {
  const elements = new ElementReader(file, bigEndian);
  const sourceOf = (layout: Layout): Source => input.array(file, { ...layout, bigEndian });
  const variables: Placed[] = [];
  for (let at = HEADER_BYTES; at < file.size;) {
    const element = await elements.at(at);
    const { type, position, length } = element;
    file.require(position, length);
    if (type === ELEMENT.compressed) {
      variables.push(...(await arraysInCompressed(file, element, bigEndian, input)));
    } else if (type === ELEMENT.matrix) {
      variables.push(
        ...(await arraysIn(element, { outer: element, elements, path: file.path, sourceOf })),
      );
    } else throw corrupt(file.path, `there is no variable at byte ${at}`);
    at = position + length;
  }
  return variables;
}
