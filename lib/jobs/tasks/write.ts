/** The task `write`: one part of an output, from the solved tiles. */
import { checkInteger } from '../../core/checks.js';
import { writePart } from '../../formats/parts.js';
import type { FolderTiles } from '../folder/folder-tiles.js';
import type { Inputs } from '../inputs.js';
import { fillWindow } from '../outputs.js';
import type { Parts, Written } from './order.js';

export async function writeOne(
  parts: Parts,
  index: number,
  tiles: FolderTiles,
  inputs: Inputs,
): Promise<Written> {
  const { share, windows } = parts;
  const window = windows[checkInteger(index, 'the part', 0, windows.length - 1)];
  const warnings: string[] = [];
  const clamped = await writePart(
    share,
    window,
    async (writer) =>
      void warnings.push(...(await fillWindow(writer, parts, tiles, inputs, window))),
    tiles.places,
    inputs.request.signal,
  );
  return { clamped, warnings };
}
