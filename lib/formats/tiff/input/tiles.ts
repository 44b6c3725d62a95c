/** A tiled TIFF whose tiles are fetched and decoded only as windows need them. */
import { Pacer } from '../../../core/async/pacing.js';
import { stridesOf } from '../../../core/tensor.js';
import type { Source } from '../../../core/window.js';
import { chunkedSource } from '../../storage/chunked.js';
import type { Input } from '../../storage/input.js';
import { channelsOf } from '../blocks.js';
import type { Page } from '../pages.js';
import { windowOfBlock, type StackAxis } from '../stack.js';

export function areTiledAlike(pages: readonly Page[]): boolean {
  const [first] = pages;
  const fields = ['blockRows', 'blockColumns', 'planar'] as const;
  return pages.every((page) => page.tiled && fields.every((field) => page[field] === first[field]));
}

/** `load` gives the part of a block that lies within its page. */
export function tiledSource(
  pages: readonly Page[],
  stack: readonly StackAxis[],
  shape: readonly number[],
  load: (page: Page, block: number, shape: readonly number[], pacer: Pacer) => Promise<Buffer>,
  input: Input,
): Source {
  const [first] = pages;
  const { blockRows: rows, blockColumns: columns, dtype } = first;
  const [pageAxes, channels] = [shape.length - stack.length, first.planar ? 1 : channelsOf(first)];
  const whole = { row: 0, column: 0, plane: 0, rows, columns };
  const [down, across] = [Math.ceil(first.rows / rows), Math.ceil(first.columns / columns)];
  return chunkedSource(
    {
      shape,
      dtype,
      chunk: windowOfBlock(whole, channels, 0, pageAxes, stack).shape,
      async load(start) {
        const [row, column, plane = 0] = start.slice(0, pageAxes);
        const index = stack.reduce((sum, { step }, axis) => sum + step * start[pageAxes + axis], 0);
        const block = (plane * down + row / rows) * across + column / columns;
        const own = windowOfBlock(first.locate(block), channels, index, pageAxes, stack).shape;
        const bytes = await load(pages[index], block, own, new Pacer(input.signal));
        return { bytes, offset: 0, strides: stridesOf(own) };
      },
    },
    input,
  );
}
