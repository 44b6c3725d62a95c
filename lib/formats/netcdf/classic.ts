// The classic formats CDF-1, CDF-2 and CDF-5, after "File Format Specifications" in NetCDF's guide.
import { entryCount } from '../../core/tensor.js';
import { wholeWindow } from '../../core/window.js';
import { corrupt } from '../storage/failures.js';
import type { Input } from '../storage/input.js';
import {
  isFloat,
  NUMBER_TYPES,
  swapBytes,
  TypeCodes,
  viewOf,
  type Dtype,
} from '../storage/numbers.js';
import { RawArray } from '../storage/raw-array.js';
import { SMALL_BYTES, Store } from '../storage/store.js';
import type { Catalogue, Entry } from './catalogue.js';

const TYPES = new TypeCodes({
  int8: 1,
  int16: 3,
  int32: 4,
  float32: 5,
  float64: 6,
  uint8: 7,
  uint16: 8,
  uint32: 9,
  int64: 10,
  uint64: 11,
});
const TEXT_TYPE = 2;
const LIST = { dimensions: 10, variables: 11, attributes: 12 };

/** Most headers fit in the first read. */
const FIRST_READ_BYTES = 1 << 16;

interface Declared extends Pick<Entry, 'name' | 'attributes' | 'reals'> {
  axes: number[];
  type: number;
  begin: number;
}

function padded(bytes: number): number {
  return 4 * Math.ceil(bytes / 4);
}

/** Parses a header. It throws a RangeError where the bytes end too early. */
class HeaderReader {
  private at = 4;
  private readonly version: number;

  constructor(
    private readonly bytes: Buffer,
    private readonly path: string,
  ) {
    this.version = bytes[3];
  }

  read(): {
    records: number;
    dimensions: { name: string; length: number }[];
    attributes: string[];
    variables: Declared[];
  } {
    return {
      records: this.count(),
      dimensions: this.list(LIST.dimensions, () => ({ name: this.name(), length: this.count() })),
      attributes: Object.keys(this.attributes().attributes),
      variables: this.list(LIST.variables, () => {
        const own = {
          name: this.name(),
          axes: this.repeat(() => this.count()),
          ...this.attributes(),
          type: this.integer(4),
        };
        // The size that comes next overflows for large variables, and follows from the shape anyway.
        this.count();
        return { ...own, begin: this.integer(this.version === 1 ? 4 : 8) };
      }),
    };
  }

  widthOf(type: number): number {
    const dtype = type === TEXT_TYPE ? 'uint8' : TYPES.dtype(type);
    if (dtype) return NUMBER_TYPES[dtype].bytes;
    throw corrupt(this.path, `its header names the unknown type ${type}`);
  }

  private take(length: number): Buffer {
    if (this.at + length > this.bytes.length) throw new RangeError();
    const start = this.at;
    this.at += padded(length);
    return this.bytes.subarray(start, start + length);
  }

  private integer(width: number): number {
    const bytes = this.take(width);
    return width === 4 ? bytes.readUInt32BE() : Number(bytes.readBigUInt64BE());
  }

  private count(): number {
    return this.integer(this.version === 5 ? 8 : 4);
  }

  private name(): string {
    return this.take(this.count()).toString();
  }

  private repeat<Item>(item: () => Item): Item[] {
    const length = this.count();
    if (length > this.bytes.length / 4) throw new RangeError();
    return Array.from({ length }, item);
  }

  private list<Item>(tag: number, item: () => Item): Item[] {
    if (![0, tag].includes(this.integer(4))) throw corrupt(this.path, 'its header is garbled');
    return this.repeat(item);
  }

  private attributes(): Pick<Entry, 'attributes' | 'reals'> {
    const reals: string[] = [];
    const pairs = this.list(LIST.attributes, (): [string, string | number[]] => {
      const [name, type] = [this.name(), this.integer(4)];
      const bytes = Buffer.from(
        new Uint8Array(this.take(this.count() * this.widthOf(type))).buffer,
      );
      const dtype = TYPES.dtype(type);
      if (!dtype) return [name, bytes.toString().replace(/\0+$/, '')];
      if (isFloat(dtype)) reals.push(name);
      swapBytes(bytes, this.widthOf(type));
      return [name, Array.from(viewOf(bytes, dtype) as ArrayLike<number>, Number)];
    });
    return { attributes: Object.fromEntries(pairs), reals };
  }
}

/** One variable's bytes, which along the unlimited dimension alternate with those of the others. */
class RecordStore extends Store {
  constructor(
    private readonly file: Store,
    private readonly begin: number,
    private readonly length: number,
    private readonly stride: number,
    records: number,
  ) {
    super(file.path, length * records);
    if (records > 0) file.require(begin, (records - 1) * stride + length);
  }

  readInto(target: Uint8Array, position: number): Promise<void> {
    return this.forEachRun(target, position, (run, at) => this.file.readInto(run, at));
  }

  write(bytes: Uint8Array, position: number): Promise<void> {
    return this.forEachRun(bytes, position, (run, at) => this.file.write(run, at));
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  private async forEachRun(
    bytes: Uint8Array,
    position: number,
    move: (run: Uint8Array, at: number) => Promise<void>,
  ): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      const [record, within] = [
        Math.floor((position + done) / this.length),
        (position + done) % this.length,
      ];
      await move(
        bytes.subarray(done, (done += this.length - within)),
        this.begin + record * this.stride + within,
      );
    }
  }
}

async function readHeader(
  file: Store,
): Promise<{ reader: HeaderReader; header: ReturnType<HeaderReader['read']> }> {
  for (let length = FIRST_READ_BYTES; ; length *= 16) {
    const reader = new HeaderReader(await file.readUpTo(0, length), file.path);
    try {
      return { reader, header: reader.read() };
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      if (length >= Math.min(file.size, SMALL_BYTES))
        throw corrupt(file.path, 'its header is incomplete');
    }
  }
}

export async function listClassic(file: Store, input: Input): Promise<Catalogue> {
  const { reader, header } = await readHeader(file);
  const { dimensions, variables } = header;
  if (variables.some(({ axes }) => axes.some((axis) => axis >= dimensions.length)))
    throw corrupt(file.path, 'a variable has a dimension that is not declared');
  const hasRecords = ({ axes }: Declared): boolean =>
    axes.length > 0 && dimensions[axes[0]].length === 0;
  const bytesOf = (variable: Declared): number =>
    reader.widthOf(variable.type) *
    entryCount(
      variable.axes.slice(Number(hasRecords(variable))).map((axis) => dimensions[axis].length),
    );
  const recorded = variables.filter(hasRecords);
  // An only record variable goes without padding.
  const stride =
    recorded.length === 1
      ? bytesOf(recorded[0])
      : recorded.reduce((sum, it) => sum + padded(bytesOf(it)), 0);
  // A file that was written as a stream has all bits set here.
  const isStream = header.records === 2 ** 32 - 1 || header.records === 2 ** 64;
  const records = isStream
    ? Math.floor((file.size - (recorded.at(0)?.begin ?? 0)) / stride)
    : header.records;

  const entries = variables.flatMap((variable): Entry[] => {
    const { name, axes, attributes, reals, begin } = variable;
    const dtype: Dtype | undefined = TYPES.dtype(variable.type);
    if (!dtype) return [];
    const shape = axes.map((axis) => dimensions[axis].length || records);
    const store = (): Store =>
      new RecordStore(file, begin, bytesOf(variable), stride, hasRecords(variable) ? records : 1);
    const array = (): RawArray =>
      new RawArray(store(), { shape, dtype, bigEndian: true }, input.signal);
    return [
      {
        name,
        shape,
        dimensions: axes.map((axis) => dimensions[axis].name),
        unlimited: hasRecords(variable) ? [0] : [],
        attributes,
        reals,
        dtype: () => Promise.resolve(dtype),
        values: async () => Array.from((await array().read(wholeWindow(shape))).data),
        source: (layout) => input.array(store(), { ...layout, bigEndian: true }),
        slices: () => ({
          chunk: shape.map(() => 1),
          read: (window, bytes) => array().readBytes(window, bytes),
          write: (window, bytes) => array().writeBytes(window, bytes),
        }),
      },
    ];
  });
  const others = variables.filter(({ type }) => type === TEXT_TYPE);
  return { format: 'netcdf', entries, others, links: [], attributes: header.attributes };
}
