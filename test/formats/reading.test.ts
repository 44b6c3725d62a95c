import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import { expectRefusal, expectSame, fixture, pattern, useFolder } from './helpers.js';

const cube = pattern([20, 23, 5]);
const matrix = pattern([20, 23]);
const rgb = pattern([20, 23, 3]);
const marks = { ...matrix, data: matrix.data.map((value) => (value > 50 ? 255 : 0)) };

describe('readTensor', () => {
  const file = useFolder();

  for (const [name, expected, metadata, tolerance] of [
    ['fortran.npy', cube, { format: 'npy', dtype: 'int16' }],
    ['deflated.npz', cube, { dtype: 'float16', variable: 'cube' }],
    ['version4.mat', matrix, { variable: 'm' }],
    ['version5.mat', cube, { dtype: 'uint8', variable: 'cube' }],
    ['struct.mat', cube, { dtype: 'int64', variable: 's.inner.cube' }],
    ['version73.mat', cube, { dtype: 'float32', variable: 'cube' }],
    ['lzw.tif', cube, { dtype: 'int16', kind: 'hyperspectral' }],
    ['deflate.tif', cube, { dtype: 'float32' }],
    ['packbits.tif', cube, { dtype: 'uint8' }],
    ['zstd.tif', cube, { dtype: 'uint16' }],
    ['twelve-bits.tif', cube, { dtype: 'uint16' }],
    ['jpeg.tif', rgb, { kind: 'image', colour: true }, 1],
    ['hyperstack.tif', pattern([4, 5, 2, 3]), { format: 'tiff' }],
    ['booleans.tif', marks, { dtype: 'uint8' }],
    ['fax.tif', marks, { dtype: 'uint8' }],
    ['version2.nii.gz', cube, { kind: 'volume', dtype: 'int16' }],
    ['colour.bmp', rgb, { format: 'bmp' }],
    ['grey.bmp', matrix, { kind: 'image' }],
    ['turned.png', rgb, { format: 'png', colour: true }],
  ] as const) {
    it(`reads ${name}`, async () => {
      const tensor = await readTensor(fixture(name));
      expectSame(tensor, expected, tolerance);
      expect(tensor.metadata).to.include(metadata);
    });
  }

  it('goes by the content where the extension is wrong', async () => {
    expectSame(await readTensor(file('é photo.JPG', readFileSync(fixture('turned.png')))), rgb);
  });

  it('takes the named variable, by its full name or its field', async () => {
    expectSame(await readTensor(fixture('several.npz'), { variable: 'noisy' }), cube);
    expectSame(await readTensor(fixture('struct.mat'), { variable: 'cube' }), cube);
  });

  for (const [cause, name, variable, code, message] of [
    [
      'several arrays',
      'several.npz',
      undefined,
      'AMBIGUOUS_FILE',
      /clean \(20 × 23 × 5\), noisy.*--variable/,
    ],
    ['an unknown variable', 'several.npz', 'dirty', 'INVALID_OPTION', /"dirty".*noisy/],
    ['a vector', 'deflated.npz', 'bands', 'UNSUPPORTED_FORMAT', /two or more axes/],
    ['complex numbers', 'several.npz', 'waves', 'UNSUPPORTED_FORMAT', /complex/],
    ['a sparse matrix', 'sparse.mat', undefined, 'UNSUPPORTED_FORMAT', /full\(A\)/],
    ['a variable where there are none', 'lzw.tif', 'x', 'INVALID_OPTION', /no variables/],
    ['a missing file', 'absent.npy', undefined, 'FILE_NOT_FOUND', /absent.npy/],
    ['an unknown format', 'make.py', undefined, 'UNSUPPORTED_FORMAT', /\.npy/],
  ] as const) {
    it(`refuses ${cause}`, () =>
      expectRefusal(readTensor(fixture(name), { variable }), code, message));
  }

  it('suggests the option that was meant', () =>
    expectRefusal(readTensor('x.mat', { varible: 'a' } as never), 'UNKNOWN_OPTION', /"variable"/));

  it('rejects with the reason of an abort', async () => {
    const reason = new Error('enough');
    const signal = AbortSignal.abort(reason);
    expect(await readTensor(fixture('lzw.tif'), { signal }).catch((error) => error)).to.equal(
      reason,
    );
  });

  it('says how to get FFmpeg', async () => {
    const { PATH } = process.env;
    process.env.PATH = file();
    try {
      await expectRefusal(readTensor(file('clip.mp4', 'video')), 'MISSING_TOOL', /install ffmpeg/);
      await expectRefusal(writeTensor(file('new.mkv'), cube), 'MISSING_TOOL');
    } finally {
      process.env.PATH = PATH;
    }
  });

  describe('on ENVI headers', () => {
    const HEADER = 'ENVI\nsamples = 3\nlines = 1\nbands = 2\ndata type = 1\ninterleave = bsq\n';
    const read = (header) => (
      file('x.DAT', Uint8Array.of(1, 2, 3, 4, 5, 6)),
      readTensor(file('x.hdr', header))
    );
    const expected = { data: [1, 4, 2, 5, 3, 6], shape: [1, 3, 2] };

    it('reads them as editors save them', async () => {
      expectSame(await read(Buffer.from(`\ufeff${HEADER}`, 'utf16le')), expected);
      expectSame(
        await read(`\ufeff\r\n${HEADER.toUpperCase().replaceAll('\n', ' \r\n')}; bands = 9`),
        expected,
      );
    });

    it('reads wavelengths and the no-data value', async () => {
      const tensor = await read(
        `${HEADER}wavelength =\n{ 450.5,\n550 }\ndata ignore value = 5.0e0`,
      );
      expectSame(tensor, { ...expected, data: [1, 4, 2, NaN, 3, 6] });
      expect(tensor.metadata).to.deep.include({ wavelengths: [450.5, 550], nodata: 5 });
    });

    it('refuses those that could be misread', async () => {
      await expectRefusal(
        read(HEADER.replace('bands = 2', 'bands = 1')),
        'CORRUPT_FILE',
        /3 bytes.*has 6/,
      );
      await expectRefusal(
        read(HEADER.replace('interleave', 'order')),
        'CORRUPT_FILE',
        /lacks "interleave"/,
      );
      await expectRefusal(read(`${HEADER}lines = 2`), 'AMBIGUOUS_FILE', /"lines" twice/);
      await expectRefusal(readTensor(file('alone.hdr', HEADER)), 'FILE_NOT_FOUND', /alone.img/);
      await expectRefusal(readTensor(file('bare.raw', 'abc')), 'FILE_NOT_FOUND', /bare.hdr/);
    });
  });
});
