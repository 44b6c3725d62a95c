/** The files on which the tutorial works. */
import { join } from 'node:path';
import { writeTensor } from '../../formats/index.js';
import { landscape, scanned, WAVELENGTHS } from './landscape.js';

/** Gives the paths of the damaged cube and of its truth. */
export async function writeCube(
  folder: string,
  force: boolean,
  signal?: AbortSignal,
): Promise<Record<'damaged' | 'truth', string>> {
  const paths = { damaged: join(folder, 'cube.hdr'), truth: join(folder, 'cube-truth.hdr') };
  const metadata = {
    dtype: 'int16',
    nodata: -9999,
    wavelengths: WAVELENGTHS,
    wavelengthUnits: 'nm',
  } as const;
  const truth = landscape();
  await writeTensor(paths.truth, { ...truth, metadata }, { force, signal });
  await writeTensor(paths.damaged, { ...scanned(truth), metadata }, { force, signal });
  return paths;
}
