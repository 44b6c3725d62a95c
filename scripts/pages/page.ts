/** The parts of the pages under docs/ that scripts write. */
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const DOCS = fileURLToPath(new URL('../../docs/', import.meta.url));

/** Replaces what stands between a section's two markers. */
export async function replaceSection(file: string, name: string, section: string): Promise<void> {
  const path = join(DOCS, file);
  const page = await readFile(path, 'utf8');
  const [begin, end] = ['begin', 'end'].map((edge) => `<!-- ${edge} ${name} -->`);
  const [from, to] = [page.indexOf(begin), page.indexOf(end)];
  if (from < 0 || to < from) throw new Error(`${path} needs the lines ${begin} and ${end}.`);
  await writeFile(path, `${page.slice(0, from)}${begin}\n\n${section}\n\n${page.slice(to)}`);
}

export function table(heading: readonly string[], rows: readonly (string | number)[][]): string {
  return [heading, heading.map(() => '---'), ...rows]
    .map((row) => `| ${row.join(' | ')} |`)
    .join('\n');
}

export function percent(share: number, digits = 1): string {
  return `${Number((100 * share).toFixed(digits))}%`;
}
