/** The interface of a format: its reader and its writer. */
import type { NumericArray, Tensor } from '../../core/tensor.js';
import type { Source, Window } from '../../core/window.js';
import type { Input } from '../storage/input.js';
import type { Dtype } from '../storage/numbers.js';
import type { Places } from '../storage/places.js';
import type { RawArray } from '../storage/raw-array.js';
import type { Staging } from '../storage/staging.js';
import type { Extra, FormatName, Metadata } from './metadata.js';

/** An open file. Its shape and metadata are known before its numbers are decoded. */
export interface TensorFile extends Source {
  /** What may have been misread. Reading the numbers can add to it. */
  warnings: readonly string[];
  metadata: Metadata;
  /** Every file that it consists of. */
  files: readonly string[];
  /** Memory held while it is read, besides the windows: 0 if it is read by windows. */
  residentBytes: number;
  /** The most that reading it puts in the scratch folder. */
  scratchBytes: number;
  /** A window costs about its own size, since nothing has to be unpacked whole. */
  isWindowed?: boolean;
  /** What reading has kept so far, so as not to fetch or decode it again. */
  cachedBytes?(): number;
  /** Throws if what was read of it has changed since. */
  checkUnchanged?(): Promise<void>;
  close(): Promise<void>;
}

/** What is known about a tensor before it is written. */
export interface OutputRequest {
  shape: readonly number[];
  /** The number type that the user demands. Otherwise that of `metadata`, or float64. */
  dtype?: Dtype;
  metadata?: Partial<Metadata>;
  /** Whether the tensor will hold NaN. */
  hasGaps?: boolean;
  /** The least and greatest value, roughly. Decides how fractions go into a format of integers. */
  range?: readonly [number, number];
  /** A mask or a map of errors beside a result, which need not hold all that the input did. */
  isCompanion?: boolean;
  /** Replace an existing output. */
  force?: boolean;
  /** The path may be in a bucket. */
  allowRemote?: boolean;
  signal?: AbortSignal;
}

/** The file that a tensor was read from, for an output that is a copy of it with other numbers. */
export interface Origin {
  path: string;
  bytes: number;
  shape: readonly number[];
  metadata: Metadata;
  /** For a store, which may be remote: how it was reached. */
  places?: Places;
}

/** How a tensor will be stored. */
export interface Output {
  path: string;
  format: FormatName;
  shape: readonly number[];
  dtype: Dtype;
  /** The input's metadata, with the `nodata` and `scaling` of the output. */
  metadata: Partial<Metadata>;
  /** Every file or folder that will appear. */
  files: readonly string[];
  /** Those of `files` that only accompany it, and their content. */
  sidecars: { path: string; data: Buffer }[];
  /** Sidecars of an earlier file of this name, which would misdescribe the new one. */
  obsolete: readonly string[];
  origin?: Origin;
  originals?: readonly Metadata[];
  hasGaps?: boolean;
  /** About the most that writing it puts on the disk, temporary copies included. */
  diskBytes: number;
  warnings: string[];
}

/** Files that are being made out of sight. `together` publishes or discards them. */
export interface Pending {
  output: Pick<Output, 'files'> & Partial<Output>;
  /** Makes the finished files appear. No abort stops it. */
  publish(): Promise<void>;
  /** Removes whatever has not been published. */
  discard(): Promise<void>;
}

export interface TensorWriter extends Pending {
  output: Output;
  /** Stores a window, rounded and clamped. Windows are disjoint, and come in any order. */
  write(window: Window, tensor: Tensor<NumericArray>): Promise<void>;
  /** Completes the files, out of sight. Resolves to the warnings that only the values could tell. */
  finish(): Promise<string[]>;
}

/** The numbers as a file stores them, before any no-data value or scaling is applied. */
export interface Stored {
  source: Source;
  metadata: Metadata;
  /** Whether a writer needs the file itself, to keep its extras. */
  isOrigin?: boolean;
  /** The files of a folder, where a writer needs them to keep their extras. */
  originals?: readonly Omit<Origin, 'bytes'>[];
  /** In days since 1970, where the file says that it holds one moment. */
  date?: number;
}

export type ReaderFor = (path: string, places?: Places) => Promise<Reader>;
export type WriterFor = (path: string) => Promise<{ writer: Writer }>;
export type WriteSource = (
  path: string,
  source: Source,
  request: Omit<OutputRequest, 'shape'>,
) => Promise<Output>;

export interface Reader {
  /** `readerFor` serves a format that consists of files in other formats, as do those below. */
  open(input: Input, readerFor: ReaderFor): Promise<Stored>;
}

/** What a format can hold of a given tensor. */
export interface Capacity {
  /** Narrowest first. */
  dtypes: readonly Dtype[];
  recordsNodata?: boolean;
  /** The no-data value, where it is one that JSON cannot hold. */
  nodata?: number;
  /** Gaps in integers go into a mask, which is the draft's `gaps`. */
  recordsMask?: boolean;
  recordsScaling?: boolean;
  /** Whether it holds a part of the metadata. The user hears of all the others. */
  keeps?: (part: Extra) => boolean;
  /** The file that it will copy. */
  origin?: Origin;
  /** For a folder: the metadata of each file that it will copy. */
  originals?: readonly Metadata[];
  mostBytes?: number;
  /** Where this tensor needs other room on the disk than the format's descriptor says. */
  diskCopies?: number;
  /** The files that it writes, where they are not just the path. The last to appear comes last. */
  files?: string[];
  /** What the format has decided, for its writer. */
  metadata?: Partial<Metadata>;
  warnings?: string[];
}

/** An output in the making: an array to fill, and what turns it into the final files. */
export interface Draft {
  array: RawArray;
  /** Bytes of the same shape, to be set where the tensor has a gap. */
  gaps?: RawArray;
  finish?(): Promise<void>;
}

/** How an output's chunks are made. Plain JSON. */
export interface Piecework {
  /** The lengths of a chunk, along the tensor's axes. */
  unit: number[];
  /** The place in the file of each of those. */
  order: number[];
  /** The format's own. */
  recipe: unknown;
}

export interface PartStore {
  put(key: string, bytes: Uint8Array): Promise<void>;
  /** Throws once no more may be written. */
  checkOpen(): Promise<void>;
  signal?: AbortSignal;
}

/** For a format whose chunks are files of their own. */
export interface PartWriter {
  /** Undefined if this output must have a single writer. */
  describe(output: Output): Piecework | undefined;
  /** Stores the whole chunks that an array holds. They begin at `start` in the tensor. */
  write(
    work: Piecework & { output: Output },
    start: readonly number[],
    array: RawArray,
    store: PartStore,
  ): Promise<void>;
  /** Makes all but those chunks. */
  finish(output: Output, staging: Staging): Promise<void>;
}

export interface Writer {
  parts?: PartWriter;
  /** Throws if the format cannot hold the shape. */
  capacity(
    path: string,
    request: OutputRequest,
    writerFor: WriterFor,
  ): Capacity | Promise<Capacity>;
  begin(output: Output, staging: Staging, writeSource: WriteSource): Promise<Draft>;
}
