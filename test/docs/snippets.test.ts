import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { cp, mkdir, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { expect } from 'chai';
import { pythonWithWheel } from '../../scripts/packaging/installed.js';
import { COMMAND, ROOT, start } from '../cli/support.js';
import { writeSamples } from './samples.js';

const PAGES = ['.', 'docs'].flatMap((folder) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => (folder === 'docs' ? name.endsWith('.md') : name === 'README.md'))
    .map((name) => join(folder, name)),
);

/** A fenced block, with the comment that exempts it if there is one. */
const BLOCK = /^(<!-- not run: .+ -->\n+)?( *)```(\w*)\n([^]*?)^\2```$/gm;

const RUNNABLE = { js: 'js', javascript: 'js', sh: 'sh', bash: 'sh', shell: 'sh', python: 'py' };

function snippetsOf(text) {
  return [...text.matchAll(BLOCK)]
    .filter(([, exemption, , language]) => !exemption && language in RUNNABLE)
    .map(({ 3: language, 4: code, index }) => ({
      language: RUNNABLE[language],
      code,
      line: text.slice(0, index).split('\n').length,
    }));
}

describe('the manual', () => {
  let scratch;

  before(async () => {
    scratch = await mkdtemp(join(tmpdir(), 'tctv-manual-'));
    await mkdir(join(scratch, 'samples'));
    await writeSamples(join(scratch, 'samples'));
  });
  after(() => rm(scratch, { recursive: true, force: true }));

  /** A project with the sample files, in which tctv is installed. */
  async function makeProject() {
    const project = await mkdtemp(join(scratch, 'project-'));
    await cp(join(scratch, 'samples'), project, { recursive: true });
    await mkdir(join(project, 'node_modules/.bin'), { recursive: true });
    await symlink(ROOT, join(project, 'node_modules/tctv'));
    await symlink(COMMAND, join(project, 'node_modules/.bin/tctv'));
    return project;
  }

  async function run({ language, code }, cwd) {
    const PATH = join(cwd, 'node_modules/.bin') + delimiter + process.env.PATH;
    const options = { cwd, env: { ...process.env, PATH } };
    if (language === 'sh')
      return start('bash', ['-e', '-o', 'pipefail', '-c', code], options).finished;
    if (language === 'py') return start(await pythonWithWheel(), ['-c', code], options).finished;
    const isCommonJs = code.includes('require(') && !/^import /m.test(code);
    const script = join(cwd, isCommonJs ? 'snippet.cjs' : 'snippet.mjs');
    await writeFile(script, code);
    return start(process.execPath, [script], { cwd }).finished;
  }

  it('finds the blocks to run, and honours an exemption', () => {
    const text =
      '```sh\na\n```\n<!-- not run: why -->\n```sh\nb\n```\n```text\nc\n```\n```js\nd\n```\n';
    expect(snippetsOf(text)).to.deep.equal([
      { language: 'sh', code: 'a\n', line: 1 },
      { language: 'js', code: 'd\n', line: 11 },
    ]);
  });

  for (const page of PAGES) {
    describe(page, () => {
      const text = readFileSync(join(ROOT, page), 'utf8');
      let project;
      before(async () => {
        project = await makeProject();
      });

      it('links only to files that exist', () => {
        const links = [...text.replace(BLOCK, '').matchAll(/\]\(([^):#]+)[)#]/g)].map(
          ([, link]) => link,
        );
        expect(links.filter((link) => !existsSync(join(ROOT, dirname(page), link)))).to.deep.equal(
          [],
        );
      });

      for (const snippet of snippetsOf(text)) {
        it(`runs the snippet at line ${snippet.line}`, async () => {
          const { status, stderr } = await run(snippet, project);
          expect(status, stderr).to.equal(0);
        });
      }
    });
  }
});
