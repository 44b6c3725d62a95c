/** What a disk, a bucket and a web server have in common: named runs of bytes. */

export interface Status {
  sort: 'file' | 'folder' | 'other';
  /** NaN where a server does not say. */
  size: number;
  /** It changes when the file does. */
  stamp: string;
}

/** A negative offset counts from the end. What lies past the end is left out. */
export interface Range {
  offset: number;
  length: number;
}

/** Bytes of a file, with the size and stamp of all of it. */
export interface Content extends Omit<Status, 'sort'> {
  bytes: Buffer;
}

export interface Listed extends Status {
  /** Below the folder that was listed, with slashes. */
  key: string;
}

export interface Volume {
  /** Undefined if there is nothing. A remote folder is not found: it is only the start of other names. */
  inspect(path: string): Promise<Status | undefined>;
  /** Undefined if there is no such file. */
  read(path: string, range?: Range): Promise<Content | undefined>;
  /** What a folder holds or, if `isDeep`, all the files below it. */
  list(folder: string, isDeep?: boolean): AsyncIterable<Listed>;
  /** The file appears whole or not at all. */
  put(path: string, parts: readonly Uint8Array[], makesFolder?: boolean): Promise<void>;
  /** It is no fault if there is no such file. */
  remove(path: string): Promise<void>;
}

/** The start and end of a range in a file of some size. */
export function spanOf(range: Range | undefined, size: number): [start: number, end: number] {
  if (!range) return [0, size];
  const start = range.offset < 0 ? Math.max(0, size + range.offset) : Math.min(size, range.offset);
  return [start, Math.min(size, start + range.length)];
}
