import { readdirSync, readFileSync } from 'node:fs';
import { crc32, deflateSync, gzipSync, inflateSync } from 'node:zlib';
import { expect } from 'chai';
import { TctvError } from '../../lib/core/errors.js';
import { openTensor, readTensor, writeTensor } from '../../lib/formats/index.js';
import { MemoryStore } from '../../lib/formats/storage/store.js';
import { fieldsOf, toBlock } from '../../lib/formats/tiff/directory.js';
import { readPages } from '../../lib/formats/tiff/pages.js';
import { expectRefusal, fixture, pattern, randomIntegers, useFolder } from './helpers.js';

const ZEROS = Buffer.alloc(1 << 22);
const TRIALS = Number(process.env.TCTV_FUZZ_TRIALS ?? 100);

function tiffOf(side: number, compression: number, block: Buffer) {
  const tags = {
    ImageWidth: [side],
    ImageLength: [side],
    BitsPerSample: [8],
    Compression: [compression],
    StripOffsets: [200],
    StripByteCounts: [block.length],
  };
  return Buffer.concat([Buffer.concat([toBlock(fieldsOf(tags))], 200), block]);
}

describe('a damaged file', () => {
  const file = useFolder();
  async function bytesOf(name: string, shape = [4, 5, 3]) {
    await writeTensor(file(name), pattern(shape));
    return readFileSync(file(name));
  }

  it('is refused on opening if its header claims more than it has', async () => {
    const npy = (await bytesOf('a.npy'))
      .toString('latin1')
      .replace('(4, 5, 3), }    ', '(99999, 99999),}');
    const nifti = await bytesOf('a.nii');
    nifti.fill(0x70, 42, 48);
    const png = await bytesOf('a.png');
    png.writeUInt32BE(30000, 16);
    png.writeUInt32BE(30000, 20);
    png.writeUInt32BE(crc32(png.subarray(12, 29)), 29);
    file('a.img', 'short');
    for (const [name, content] of Object.entries({
      'a.npy': Buffer.from(npy, 'latin1'),
      'a.nii': nifti,
      'a.nii.gz': gzipSync(nifti),
      'a.png': png,
      'a.bmp': readFileSync(fixture('colour.bmp')).fill(0x70, 18, 26),
      'a.mat': readFileSync(fixture('version5.mat')).subarray(0, 1000),
      'a.nc': readFileSync(fixture('offset.nc')).fill(0x70, 4, 8),
      'a.tif': tiffOf(50000, 8, deflateSync(ZEROS)),
      'a.hdr': 'ENVI\nsamples = 99999\nlines = 99999\nbands = 1\ndata type = 5',
    })) {
      await expectRefusal(openTensor(file(name, content)), 'CORRUPT_FILE', /calls for|cannot hold/);
    }
  });

  it('is refused if a block expands past its declared size', async () => {
    const mat = await bytesOf('a.mat');
    const variable = deflateSync(Buffer.concat([inflateSync(mat.subarray(136)), ZEROS]));
    mat.writeUInt32LE(variable.length, 132);
    const strip = async (name: string) => {
      const {
        pages: [page],
      } = await readPages(new MemoryStore(name, readFileSync(fixture(name))));
      return page.file.read(page.offsets[0], page.byteCounts[0]);
    };
    for (const [name, content] of Object.entries({
      'a.nii.gz': gzipSync(Buffer.concat([await bytesOf('a.nii'), ZEROS])),
      'a.mat': Buffer.concat([mat.subarray(0, 136), variable]),
      'deflate.tif': tiffOf(4, 8, deflateSync(ZEROS)),
      'large.tif': tiffOf(1100, 8, deflateSync(ZEROS)),
      'lzw.tif': tiffOf(4, 5, await strip('lzw.tif')),
      'zstd.tif': tiffOf(4, 50000, await strip('zstd.tif')),
      'packbits.tif': tiffOf(4, 32773, Buffer.of(0x81, 0)),
    })) {
      await expectRefusal(readTensor(file(name, content)), 'CORRUPT_FILE', /expands past/);
    }
  });

  for (const name of ['external-storage.mat', 'external-link.mat']) {
    it(`is refused if it refers to other files, as ${name} does`, async () => {
      await expectRefusal(readTensor(fixture(name)), 'UNSUPPORTED_FORMAT', /refers to other files/);
      expect((await readTensor(fixture('version73.mat'))).shape).to.deep.equal([20, 23, 5]);
    });
  }

  it('is refused if an HDF5 chunk is garbled, and leaves no file open', async () => {
    const mat = readFileSync(fixture('version73.mat'));
    mat.fill(0xff, mat.length - 40);
    const openFilesAfterRefusal = async () => {
      await expectRefusal(readTensor(file('a.mat', mat)), 'CORRUPT_FILE', /HDF5 cannot decode/);
      return readdirSync('/dev/fd').length;
    };
    expect(await openFilesAfterRefusal()).to.equal(await openFilesAfterRefusal());
  });

  it('is refused if its pages form a loop', async () => {
    const tiff = tiffOf(1, 1, Buffer.of(0));
    tiff.writeUInt32LE(8, 10 + 6 * 12);
    await expectRefusal(readTensor(file('a.tif', tiff)), 'CORRUPT_FILE', /loop/);
  });

  const text = (content: string) => async () => Buffer.from(content);
  const copied = [
    'fortran.npy',
    'deflated.npz',
    'version4.mat',
    'version5.mat',
    'struct.mat',
    'lzw.tif',
    'deflate.tif',
    'packbits.tif',
    'hyperstack.tif',
    'grey.bmp',
    'tagged.tif',
    'masked.tif',
    'stack.ome.tif',
    'mollweide.tif',
    'captioned.png',
    'camera.jpg',
    'classic.nc',
    'data.nc',
    'enhanced.nc',
  ];
  for (const [name, load] of Object.entries({
    ...Object.fromEntries(copied.map((it) => [it, async () => readFileSync(fixture(it))])),
    'a.nii': () => bytesOf('a.nii'),
    'a.npz': () => bytesOf('a.npz'),
    'a.webp': async () => {
      await writeTensor(file('a.webp'), await readTensor(fixture('camera.jpg')));
      return readFileSync(file('a.webp'));
    },
    'a.hdr': text(
      'ENVI\nsamples = 3\nlines = 2\nbands = 2\ndata type = 1\ninterleave = bil\nwavelength = {1,\n2}\n',
    ),
    'a.csv': text('Title\nsite;"a";b\nx;1,5;\ny;NA;-2e3\nz;3;4\n'),
  })) {
    it(`gives a tensor or a TctvError, whatever befalls ${name}`, async () => {
      const original = await load();
      const random = randomIntegers(original.length);
      file('a.img', 'twelve bytes');
      for (let trial = 0; trial < TRIALS; trial++) {
        const bytes = Buffer.from(
          original.subarray(0, random(5) ? undefined : random(original.length)),
        );
        for (let edits = 1 + random(4); edits > 0; edits--) {
          // Headers are at the start, and directories often at the end.
          const near = random(Math.min(bytes.length, 400));
          const position = [near, near, bytes.length - 1 - near, random(bytes.length)][random(4)];
          bytes[position] = [0, 255, random(256), original[random(original.length)]][random(4)];
        }
        const result = await readTensor(file(name, bytes)).catch((error) => error);
        if (result instanceof Error) {
          expect(result).to.be.instanceOf(TctvError);
          expect(result.cause, `trial ${trial}`).not.to.be.instanceOf(TypeError);
        } else expect(result.data.length).to.equal(result.shape.reduce((a, b) => a * b));
      }
    });
  }
});
