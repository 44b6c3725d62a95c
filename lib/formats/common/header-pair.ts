// ENVI and NIfTI may keep a header and its data in two files whose names differ at the end.
import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, extname, join } from 'node:path';

/** Those of the named files that lie beside `path`, in the order given, whatever their extension's case. */
export async function findSiblings(
  path: string,
  stem: string,
  extensions: readonly string[],
): Promise<string[]> {
  const names = await readdir(dirname(path)).catch(() => []);
  const related = names.filter((name) => name.startsWith(stem));
  const found: string[] = [];
  for (const extension of extensions) {
    for (const name of related.filter((it) => it.slice(stem.length).toLowerCase() === extension)) {
      const sibling = join(dirname(path), name);
      if ((await stat(sibling)).isFile()) found.push(sibling);
    }
  }
  return found;
}

export function stemOf(path: string): string {
  return basename(path, extname(path));
}

export function isHeader(path: string): boolean {
  return extname(path).toLowerCase() === '.hdr';
}

/** The header of x.img is x.img.hdr or else x.hdr. That of a header is itself. */
export async function findHeader(path: string): Promise<string | undefined> {
  if (isHeader(path)) return path;
  return (
    await findSiblings(path, stemOf(path), [`${extname(path).toLowerCase()}.hdr`, '.hdr'])
  ).at(0);
}

/** `path` with another extension, in upper case if its own is. */
export function withExtension(path: string, extension: string): string {
  const own = extname(path);
  const isUpper = own !== own.toLowerCase();
  return path.slice(0, path.length - own.length) + (isUpper ? extension.toUpperCase() : extension);
}
