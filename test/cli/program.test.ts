import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { createProgram } from '../../lib/cli/program.js';
import { ROOT, tctv, useFolder } from './support.js';

describe('tctv', () => {
  const folder = useFolder();

  it("prints the package's version", async () => {
    const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    expect(await tctv(folder, '--version')).to.deep.equal({
      status: 0,
      stdout: `${version}\n`,
      stderr: '',
    });
  });

  for (const name of createProgram().commands.map((command) => command.name())) {
    it(`gives examples in the help of ${name}`, async () => {
      const { status, stdout } = await tctv(folder, `${name} --help`);
      expect(status).to.equal(0);
      expect(stdout).to.include(`Examples:\n  tctv ${name}`).and.include('--json');
    });
  }

  for (const [line, advice] of [
    ['', 'Usage: tctv'],
    ['compleet', 'Did you mean complete?'],
    ['complete a.npy', '--output'],
    ['complete a.npy b.npy -o c.npy', 'too many arguments'],
    ['complete a.npy -o b.npy --modle tnn', 'Did you mean --model?'],
    ['complete a.npy -o b.npy --model best', 'adaptive, tctv, tnn, tnn-tv'],
    ['complete a.npy -o b.npy --memory lots', '512M'],
    ['complete a.npy -o b.npy', 'no such file'],
    ['worker --root .', '--redis'],
  ]) {
    it(`answers "${line}" with status 2, advice and no stack`, async () => {
      const { status, stdout, stderr } = await tctv(folder, line);
      expect({ status, stdout }).to.deep.equal({ status: 2, stdout: '' });
      expect(stderr)
        .to.include(advice)
        .and.not.match(/^\s+at /m);
    });
  }

  it('prints a failure as one JSON object under --json', async () => {
    const codeOf = async (line) => JSON.parse((await tctv(folder, line)).stdout).error.code;
    expect(await codeOf('info absent.npy --json')).to.equal('FILE_NOT_FOUND');
    expect(await codeOf('info --json')).to.equal('INVALID_ARGUMENT');
  });
});
