// Uses the installed command as a user of Windows would. scripts/check-windows.sh runs it in a new project.
import assert from 'node:assert/strict';
import { execSync, spawn } from 'node:child_process';
import { log } from 'node:console';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import process from 'node:process';
import { setTimeout } from 'node:timers/promises';
import { readTensor, writeTensor } from 'tctv';

const PHOTO = 'node_modules\\tctv\\assets\\coffee.png';

// npm's tctv.cmd starts this, by a trick that Wine's cmd does not follow.
const COMMAND = 'node_modules\\tctv\\dist\\cli\\main.js';
assert(existsSync('node_modules/.bin/tctv.cmd'));

/** @param {string} line */
function tctv(line) {
  const printed = execSync(`node ${COMMAND} ${line} --json`, { encoding: 'utf8' });
  return JSON.parse(printed);
}

/** @param {string} result */
function checkRepair(result) {
  const { psnr } = tctv(`compare ${result} ${PHOTO}`);
  assert(psnr > 30, `${result} has only ${psnr} dB`);
  log(`windows: ${result}, ${psnr.toFixed(1)} dB`);
}

tctv(`damage ${PHOTO} -o gaps.png --keep 0.5 --mask kept.npy`);
tctv('complete gaps.png --observed kept.npy -o filled.png --report report.html');
checkRepair('filled.png');

tctv(`damage ${PHOTO} -o gaps.npy --keep 0.5`);
const gaps = await readTensor('gaps.npy');
const tags = {
  ModelPixelScale: [30, 30, 0],
  ModelTiepoint: [0, 0, 0, 500000, 4000000, 0],
  GeoKeyDirectory: [1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32633],
};
await writeTensor('gaps.tif', {
  ...gaps,
  metadata: { tiff: { pages: false, planar: false, tags } },
});
tctv('complete gaps.tif -o filled.tif');
checkRepair('filled.tif');
const kept = (await readTensor('filled.tif')).metadata.tiff?.tags;
assert.deepEqual(kept?.GeoKeyDirectory, tags.GeoKeyDirectory);

tctv('convert gaps.tif gaps.nc');
tctv(`complete gaps.nc -o "${process.cwd()}\\filled.nc"`);
checkRepair('filled.nc');

tctv('convert gaps.tif gaps.zarr');
tctv('complete gaps.zarr -o filled.zarr');
tctv('complete gaps.zarr -o filled.zarr --force');
checkRepair('filled.zarr');

// HDF5 words its errors in a temporary file.
writeFileSync('cut.nc', readFileSync('gaps.nc').subarray(0, 5000));
await assert.rejects(readTensor('cut.nc'), /cut off after 5000/);

// Windows does not let a file be replaced while it is open.
for (const name of ['gaps.tif', 'gaps.nc']) {
  tctv(`complete ${name} -o ${name} --force`);
  checkRepair(name);
}

const shape = [1200, 1200, 8];
const data = Float32Array.from({ length: 1200 * 1200 * 8 }, (_, i) =>
  i % 7 === 0 ? NaN : Math.sin(i / 9600 / 50) + Math.cos((i % 9600) / 300 + (i % 8)),
);
await writeTensor('large.npy', { data, shape });
const job = 'complete large.npy -o resumed.npy --job job --threads 1';
const first = spawn(process.execPath, [COMMAND, ...job.split(' ')]);
const hasTile = () =>
  existsSync('job/tiles') && readdirSync('job/tiles').some((name) => name.endsWith('.solved'));
while (!hasTile() && first.exitCode === null) await setTimeout(10);
assert(first.kill(), 'the job ended before it could be killed');
await once(first, 'exit');
const { tiles, job: resumed } = tctv(job);
assert(resumed.reused > 0 && resumed.reused < tiles, `${resumed.reused} of ${tiles} were reused`);
tctv('complete large.npy -o whole.npy');
assert(
  readFileSync('resumed.npy').equals(readFileSync('whole.npy')),
  'resuming changed the result',
);
log(`windows: a killed job resumed after ${resumed.reused} of ${tiles} tiles`);

assert.deepEqual(
  readdirSync('.').filter((name) => /^\.tctv-|\.old$/.test(name)),
  [],
);
