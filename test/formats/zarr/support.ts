/** Stores that are written by hand, without compression. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** An object is written as JSON. */
export function writeStore(folder, files) {
  for (const [key, content] of Object.entries(files)) {
    const isRaw = typeof content === 'string' || ArrayBuffer.isView(content);
    mkdirSync(dirname(join(folder, key)), { recursive: true });
    writeFileSync(join(folder, key), isRaw ? content : JSON.stringify(content));
  }
  return folder;
}

export function zarray(shape, chunks = shape, more = {}) {
  const plain = { dtype: '|u1', fill_value: 0, order: 'C', filters: null, compressor: null };
  return { zarr_format: 2, shape, chunks, ...plain, ...more };
}

/** An OME-Zarr image of 1 time, 2 channels and 5 × 6 pixels, with two lower levels of nines. */
export function omeImage(pixels) {
  const types = { t: 'time', c: 'channel', y: 'space', x: 'space' };
  const axes = Object.entries(types).map(([name, type]) => ({ name, type }));
  const datasets = ['0', '1', '2'].map((path) => ({ path }));
  return {
    '.zgroup': { zarr_format: 2 },
    '.zattrs': { multiscales: [{ version: '0.4', axes, datasets }], omero: { name: 'cells' } },
    '0/.zarray': zarray([1, 2, 5, 6]),
    '0/0.0.0.0': pixels,
    '1/.zarray': zarray([1, 2, 3, 3]),
    '1/0.0.0.0': new Uint8Array(18).fill(9),
    '2/.zarray': zarray([1, 2, 1, 1]),
    '2/0.0.0.0': new Uint8Array(2).fill(9),
    'OME/METADATA.ome.xml': '<OME/>',
  };
}
