// ENVI and NIfTI may keep a header and its data in two files whose names differ at the end.
import { readdir } from 'node:fs/promises';
import { basename, dirname, extname, join } from 'node:path';
import { isRemote } from '../storage/address.js';
import { Places } from '../storage/places.js';

/**
 * Those of the named files that lie beside `path`, in the order given, whatever their extension's
 * case. A server is asked for each in lower and in upper case.
 */
export async function findSiblings(
  path: string,
  stem: string,
  extensions: readonly string[],
  places = new Places(),
): Promise<string[]> {
  const names = isRemote(path)
    ? [...new Set(extensions.flatMap((it) => [stem + it, stem + it.toUpperCase()]))]
    : (await readdir(dirname(path)).catch(() => [])).filter((name) => name.startsWith(stem));
  const siblings = extensions
    .flatMap((extension) => names.filter((it) => it.slice(stem.length).toLowerCase() === extension))
    .map((name) =>
      isRemote(path) ? path.replace(/[^/]*$/, () => name) : join(dirname(path), name),
    );
  const found = await Promise.all(siblings.map((sibling) => places.probe(sibling)));
  return siblings.filter((_, index) => found[index]);
}

export function stemOf(path: string): string {
  return basename(path, extname(path));
}

export function isHeader(path: string): boolean {
  return extname(path).toLowerCase() === '.hdr';
}

/** The header of x.img is x.img.hdr or else x.hdr. That of a header is itself. */
export async function findHeader(path: string, places?: Places): Promise<string | undefined> {
  if (isHeader(path)) return path;
  return (
    await findSiblings(path, stemOf(path), [`${extname(path).toLowerCase()}.hdr`, '.hdr'], places)
  ).at(0);
}

/** `path` with another extension, in upper case if its own is. */
export function withExtension(path: string, extension: string): string {
  const own = extname(path);
  const isUpper = own !== own.toLowerCase();
  return path.slice(0, path.length - own.length) + (isUpper ? extension.toUpperCase() : extension);
}
