import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import { expectSame, hasFfmpeg, useFolder } from './helpers.js';

const root = fileURLToPath(new URL('../../../shared/formats', import.meta.url));
const manifest = join(root, 'manifest.json');

describe('the collection of files from other programs', () => {
  const file = useFolder();
  if (!existsSync(manifest)) return void it('needs ../shared/formats');

  for (const { file: name, expected, variable, tolerance } of JSON.parse(
    readFileSync(manifest, 'utf8'),
  )) {
    it(`reads ${basename(name)}, and writes it back`, async function () {
      if (name.includes('video') && !hasFfmpeg) this.skip();
      const tensor = await readTensor(join(root, name), { variable });
      expectSame(tensor, await readTensor(join(root, expected)), tolerance);
      if (/\.(bmp|jpe?g|mp4|y4m)$/i.test(name)) return;

      const copy = file(tensor.metadata.format === 'envi' ? 'copy.hdr' : basename(name));
      const lost = tensor.metadata.extras?.filter(({ id }) => id === 'unkept') ?? [];
      expect((await writeTensor(copy, tensor)).warnings).to.deep.equal(
        lost.map((part) => `Not carried over to ${copy}: ${part.name}.`),
      );
      const again = await readTensor(copy);
      expectSame(again, tensor);
      const withoutRawHeader = ({ nifti, extras = [], ...rest }) => ({
        ...rest,
        units: nifti?.spaceUnit,
        extras: extras.filter(({ id }) => id !== 'unkept'),
      });
      expect(withoutRawHeader(again.metadata)).to.deep.equal(withoutRawHeader(tensor.metadata));
    });
  }
});
