/** Where the package's own files are. This module lies two folders deep as source, compiled and bundled. */
const ROOT = new URL('../../', import.meta.url);

export function inPackage(path: string): URL {
  return new URL(path, ROOT);
}
