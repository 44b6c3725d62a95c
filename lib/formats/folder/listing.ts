/** The files that a folder holds, itself or one level down. */
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';

async function entriesOf(folder: string): Promise<{ files: string[]; folders: string[] }> {
  const [files, folders]: string[][] = [[], []];
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const isLink = entry.isSymbolicLink();
    const target = isLink ? await stat(join(folder, entry.name)).catch(() => entry) : entry;
    if (target.isDirectory()) folders.push(entry.name);
    else if (isLink || entry.isFile()) files.push(entry.name);
  }
  return { files, folders: folders.filter((name) => !name.startsWith('.')) };
}

export async function filesIn(folder: string): Promise<string[]> {
  return (await entriesOf(folder)).files;
}

/** As `subfolder/name`. */
export async function filesBelow(folder: string): Promise<string[]> {
  const names: string[] = [];
  for (const inner of (await entriesOf(folder)).folders)
    names.push(...(await filesIn(join(folder, inner))).map((name) => `${inner}/${name}`));
  return names;
}

/** Whether a name from metadata, which may come from anywhere, stays within a folder. */
export function staysWithin(name: string): boolean {
  const parts = name.split('/');
  return parts.length <= 2 && parts.every((part) => /^[^.\\][^\\]*$/.test(part));
}
