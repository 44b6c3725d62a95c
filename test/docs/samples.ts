/** The small files that the manual's snippets work on. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { writeTensor } from '../../lib/index.js';
import { isScattered, smoothScene, toBytes, withGaps, withSpikes } from '../cli/support.js';

const PLANE = [32, 40];

function tableWithGaps() {
  const { data } = smoothScene([30, 4]);
  const cells = Array.from(data, (value, index) =>
    isScattered(index, 0.1) ? '' : value.toFixed(3),
  );
  const rows = Array.from({ length: 30 }, (_, row) => cells.slice(4 * row, 4 * row + 4).join(','));
  return ['north,east,south,west', ...rows, ''].join('\n');
}

export async function writeSamples(folder) {
  const cube = smoothScene([...PLANE, 8]);
  const photo = toBytes(smoothScene([...PLANE, 3]));
  const video = {
    ...toBytes(smoothScene([...PLANE, 3, 6])),
    metadata: { colour: true, frameRate: 25 },
  };
  const scratch = new Uint8Array(PLANE[0] * PLANE[1]).fill(255, 405, 430);
  const wavelengths = [400, 450, 500, 550, 600, 650, 700, 750];

  const samples = {
    'photo.png': photo,
    'photo.jpg': photo,
    'mask.png': { data: scratch, shape: PLANE },
    'truth.npy': cube,
    'cube.npy': withGaps(cube),
    'noisy.npy': withSpikes(cube),
    'bands-first.npy': withGaps(smoothScene([8, ...PLANE])),
    'views.npy': withGaps(smoothScene([16, 16, 3, 3, 3])),
    'scene.hdr': { ...withGaps(cube), metadata: { wavelengths, nodata: -9999 } },
    'scene.tif': { ...withGaps(cube), metadata: { nodata: -9999 } },
    'brain.nii.gz': withSpikes(cube),
    'data.mat': { ...withGaps(cube), metadata: { variable: 'cube' } },
    'ocean.nc': { ...withGaps(cube), metadata: { variable: 'sst', kind: 'timeseries' } },
    'cutout.png': {
      data: toBytes(smoothScene([...PLANE, 4])).data.map((value, at) =>
        at % 4 < 3 ? value : 255 - scratch[at >> 2],
      ),
      shape: [...PLANE, 4],
    },
    'frames/': video,
    'clip.mp4': video,
  };
  for (const [name, tensor] of Object.entries(samples))
    await writeTensor(join(folder, name), tensor);
  await writeFile(join(folder, 'table.csv'), tableWithGaps());
}
