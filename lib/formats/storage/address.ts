/** Paths that may be URLs. `node:path` would fold their double slash, and knows nothing of queries. */
import { dirname, join } from 'node:path';
import { TctvError } from '../../core/errors.js';

/** The note in a store that is still being written. */
export const UNFINISHED = '.tctv-unfinished';

export function isBucket(path: string): boolean {
  return /^s3:\/\//i.test(path);
}

export function isWeb(path: string): boolean {
  return /^https?:\/\//i.test(path);
}

export function isRemote(path: string): boolean {
  return isBucket(path) || isWeb(path);
}

function isUrl(path: string): boolean {
  return /^[a-z][a-z\d+.-]+:\/\//i.test(path);
}

/** The only form of a path that may be printed or stored: a URL loses its password and its query. */
export function shown(path: string): string {
  return isUrl(path) ? path.replace(/\/\/[^/?#]*@/, '//').replace(/[?#].*/s, '') : path;
}

/** With its question mark. It often holds a signature. */
export function queryOf(path: string): string {
  return isWeb(path) ? new URL(path).search : '';
}

/** Whether a key, which may come from a listing or from metadata, stays below its folder on every system. */
export function isPlainKey(key: string): boolean {
  return key.split('/').every((name) => !/^\.{0,2}$|[\\\0]/.test(name));
}

/** The key has no final slash, and is empty for the bucket itself. */
export function splitBucket(path: string): { bucket: string; key: string } {
  const [bucket, ...names] = path.slice('s3://'.length).replace(/\/$/, '').split('/');
  return { bucket, key: names.join('/') };
}

function faultOf(url: string): string | undefined {
  if (!isRemote(url)) return 'only s3://, http:// and https:// are known. Use one, or a file';
  if (/^[^/]*\/\/[^/?#]*@/.test(url))
    return 'it holds a user name or password. Use a signed URL, or give the keys of S3 in the environment';
  if (isWeb(url)) return URL.canParse(url) ? undefined : 'it is not a sound URL. Correct it';
  const { bucket, key } = splitBucket(url);
  return /^\w[\w.-]*$/.test(bucket) && (key === '' || isPlainKey(key)) && !/[?#]/.test(key)
    ? undefined
    : 'it is not of the form s3://bucket/key, without ?, #, \\, // or .. in the key. Correct it';
}

let isAlwaysAllowed = false;

/** For the command, whose paths are those of the user who runs it. */
export function allowRemoteAlways(): void {
  isAlwaysAllowed = true;
}

/** Refuses a URL that is unsound or not allowed. Servers pass their users' file names to the library. */
export function checkAddress(path: string, action: 'read' | 'write', allowRemote = false): void {
  if (!isUrl(path)) return;
  if (isRemote(path) && !allowRemote && !isAlwaysAllowed)
    throw new TctvError(
      'INVALID_OPTION',
      `${shown(path)} is a URL, which is opened only with the option allowRemote. Give that, or a file.`,
    );
  const fault = faultOf(path);
  if (fault) throw new TctvError('INVALID_ARGUMENT', `Cannot ${action} ${shown(path)}: ${fault}.`);
  if (action === 'write' && isWeb(path))
    throw new TctvError(
      'CANNOT_WRITE',
      `Cannot write ${shown(path)}: http and https are only read. Write a file, or to s3://bucket/key.`,
    );
}

/** The path of a key in a folder. The key's names are separated by slashes. */
export function within(folder: string, key: string): string {
  if (!isRemote(folder)) return join(folder, key);
  const spelt = isWeb(folder) ? key.split('/').map(encodeURIComponent).join('/') : key;
  return `${folder.replace(/\/$/, '')}/${spelt}`;
}

export function parentOf(path: string): string {
  return isRemote(path) ? path.replace(/(?<!\/)\/[^/]+\/?$/, '') : dirname(path);
}
