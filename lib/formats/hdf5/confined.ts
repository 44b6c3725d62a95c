/** Opens HDF5 with access to one file alone. */
import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { File } from 'h5wasm/node';
import type { TctvError } from '../../core/errors.js';
import { unsupported } from '../storage/failures.js';
import { loadHdf5 } from './library.js';

/** EACCES, O_CREAT | O_EXCL and O_DIRECTORY, as Emscripten numbers them. */
const ACCESS_DENIED = 2;
const NEW_FILE = 0o300;
const FOLDER = 0o200000;

/** The part of Emscripten's file system through which HDF5 opens every file. */
interface FileSystem {
  open: (path: string, flags: number, mode?: number) => unknown;
  close: (stream: unknown) => void;
  ErrnoError: new (errno: number) => Error;
}

export function refersElsewhere(path: string): TctvError {
  return unsupported(path, 'it refers to other files', 'Save the array itself in it');
}

/**
 * Runs synchronous `work` on a file. If HDF5 tries to open another, which it is never let do, the
 * result is that of `otherwise`: by default, a refusal.
 * External links and external storage can name any path, and h5wasm does not reveal the latter.
 */
export async function confined<Result>(
  path: string,
  work: () => Result,
  otherwise?: () => Result,
): Promise<Result> {
  const hdf5 = await (await loadHdf5()).ready;
  // Otherwise HDF5 prints its errors and carries on.
  hdf5.activate_throwing_error_handler();
  const system = hdf5.FS as unknown as FileSystem;
  const { open } = system;
  // h5wasm gathers the text of each error in a new temporary file, which it never closes.
  const temporaries = new Map<string, unknown>();
  let attempts = 0;
  system.open = (other, flags, mode) => {
    const isOwn = other === resolve(path);
    if (!isOwn && (flags & NEW_FILE) !== NEW_FILE) {
      // After any failure to open a file, HDF5 looks through its folders of plug-ins.
      if (!(flags & FOLDER)) attempts++;
      throw new system.ErrnoError(ACCESS_DENIED);
    }
    // It would put them in /tmp, which Windows lacks.
    const place = isOwn ? other : join(tmpdir(), `tctv-${randomUUID()}`);
    const stream = open.call(system, place, flags, mode);
    if (!isOwn) temporaries.set(place, stream);
    return stream;
  };
  try {
    const result = work();
    if (attempts === 0) return result;
  } catch (error) {
    if (attempts === 0) throw error;
  } finally {
    system.open = open;
    for (const [place, stream] of temporaries) {
      system.close(stream);
      rmSync(place, { force: true });
    }
  }
  if (otherwise) return otherwise();
  throw refersElsewhere(path);
}

/** An `ordered` file keeps the order of creation, without which NetCDF cannot change it. */
export async function openHdf5(
  path: string,
  mode: 'r' | 'a' | 'w',
  ordered = false,
): Promise<File> {
  const h5wasm = await loadHdf5();
  return confined(path, () => new h5wasm.File(resolve(path), mode, { track_order: ordered }));
}
