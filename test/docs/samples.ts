/** The small files that the manual's snippets work on. */
import { cp, mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { writeTensor } from '../../lib/index.js';
import { isScattered, smoothScene, toBytes, withGaps, withSpikes } from '../cli/support.js';
import { fixture } from '../formats/helpers.js';

const PLANE = [32, 40];

function tableWithGaps() {
  const { data } = smoothScene([30, 4]);
  const cells = Array.from(data, (value, index) =>
    isScattered(index, 0.1) ? '' : value.toFixed(3),
  );
  const rows = Array.from({ length: 30 }, (_, row) => cells.slice(4 * row, 4 * row + 4).join(','));
  return ['north,east,south,west', ...rows, ''].join('\n');
}

/** Three dates of each product, with a cloud on the second. */
function downloads() {
  const plane = (step, value) => {
    const shape = PLANE.map((side) => side / step);
    const isCloud = (at) =>
      Math.hypot(Math.floor(at / shape[1]) * step - 16, (at % shape[1]) * step - 20) < 6;
    const tags = {
      ModelPixelScale: [10 * step, 10 * step, 0],
      ModelTiepoint: [0, 0, 0, 5e5, 5e6, 0],
    };
    const data = Uint16Array.from({ length: shape[0] * shape[1] }, (_, at) =>
      value(isCloud(at), at),
    );
    return { data, shape, metadata: { tiff: { pages: false, planar: false, tags } } };
  };
  return ['20230601', '20230617', '20230703'].flatMap((date, index) => {
    const cloudy = (value, clear) => (isCloud, at) => (isCloud && index === 1 ? value : clear(at));
    const band = (number) =>
      plane(
        1,
        cloudy(30000, (at) => 8000 + 500 * number + 40 * index + (at % 40)),
      );
    const landsat = `landsat/LC09_L2SP_190026_${date}_20230710_02_T1`;
    const sentinel = `sentinel/S2A_33UUP_${date}_0_L2A`;
    return [
      ...[4, 5].map((number) => [`${landsat}_SR_B${number}.TIF`, band(number)]),
      [
        `${landsat}_QA_PIXEL.TIF`,
        plane(
          1,
          cloudy(22280, () => 21824),
        ),
      ],
      ...[2, 3, 4, 8].map((number) => [`${sentinel}/B0${number}.tif`, band(number)]),
      [
        `${sentinel}/SCL.tif`,
        plane(
          2,
          cloudy(9, () => 4),
        ),
      ],
    ];
  });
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
  for (const [name, tensor] of [...Object.entries(samples), ...downloads()]) {
    await mkdir(dirname(join(folder, name)), { recursive: true });
    await writeTensor(join(folder, name), tensor);
  }
  await cp(fixture('earth/emit.nc'), join(folder, 'emit.nc'));
  await cp(fixture('earth/daily'), join(folder, 'daily'), { recursive: true });
  await writeFile(join(folder, 'table.csv'), tableWithGaps());
}
