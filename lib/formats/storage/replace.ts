/** Renames a file over another, which Windows refuses while any program has either open. */
import { randomUUID } from 'node:crypto';
import { rename, rm, stat } from 'node:fs/promises';
import { setTimeout } from 'node:timers/promises';
import { systemCode } from './failures.js';

/** Milliseconds between tries. A virus scanner holds a new file for a moment. */
const PAUSES = [10, 30, 100, 300, 1000];

function isInUse(error: unknown): boolean {
  return process.platform === 'win32' && /^E(PERM|ACCES|BUSY)$/.test(systemCode(error) ?? '');
}

/** A file that Node has open, such as an input that is its own output, can be moved but not replaced. */
async function moveAsideAndRename(from: string, to: string): Promise<void> {
  // Not in a staging folder, which the next run would clear if this one were killed here.
  const aside = `${to}.${randomUUID().slice(0, 8)}.old`;
  await rename(to, aside);
  try {
    await rename(from, to);
  } catch (error) {
    await rename(aside, to);
    throw error;
  }
  await rm(aside, { force: true }).catch(() => undefined);
}

export async function replace(from: string, to: string): Promise<void> {
  for (const pause of PAUSES) {
    try {
      return await rename(from, to);
    } catch (error) {
      if (!isInUse(error)) throw error;
    }
    await setTimeout(pause);
  }
  const existing = await stat(to).catch(() => undefined);
  return existing?.isFile() ? moveAsideAndRename(from, to) : rename(from, to);
}
