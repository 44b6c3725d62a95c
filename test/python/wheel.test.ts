import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { ROOT, start, useFolder } from '../cli/support.js';
import { pythonWithWheel } from '../../scripts/packaging/installed.js';

/** Prints the keys of each of the package's dicts, with the words that each may hold. */
const DESCRIBE = `
import json, typing, tctv
def words(hint):
    found = typing.get_args(hint)
    return list(found) if typing.get_origin(hint) is typing.Literal else [word for part in found for word in words(part)]
names = "CompleteOptions", "DenoiseOptions", "FileOptions", "Report", "Progress"
print(json.dumps({name: {key: words(hint) for key, hint in typing.get_type_hints(getattr(tctv, name)).items()} for name in names}))`;

const snake = (name) =>
  name === 'lambda' ? 'lambda_' : name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** The same of the library's public types, by their names. */
function libraryTypes() {
  const index = join(ROOT, 'dist/index.d.ts');
  const program = ts.createProgram([index], { strict: true, types: [], lib: ['lib.es2023.d.ts'] });
  const checker = program.getTypeChecker();
  const exported = checker.getExportsOfModule(
    checker.getSymbolAtLocation(program.getSourceFile(index)),
  );
  const words = (type) =>
    type.isStringLiteral()
      ? [type.value]
      : (type.types ?? (checker.isArrayType(type) ? checker.getTypeArguments(type) : [])).flatMap(
          words,
        );
  return (name) => {
    const symbol = checker.getAliasedSymbol(exported.find((it) => it.name === name));
    const keys = checker.getDeclaredTypeOfSymbol(symbol).getProperties();
    return Object.fromEntries(
      keys.map((key) => [snake(key.name), words(checker.getTypeOfSymbol(key))]),
    );
  };
}

describe('the Python wheel', function () {
  this.timeout(600_000);
  const folder = useFolder();

  async function python(...args) {
    const { status, stdout, stderr } = await start(await pythonWithWheel(), ['-B', ...args], {
      cwd: folder.path,
    }).finished;
    expect(status, stdout + stderr).to.equal(0);
    return stdout;
  }

  it('passes its pytest suite', async () => {
    const tests = join(ROOT, 'python/tests');
    const printed = await python('-m', 'pytest', '--quiet', '--tb=short', tests);
    expect(printed).to.match(/^\d+ passed(, \d+ warnings?)? in/m);
  });

  it("has the library's options and report, with the same choices", async () => {
    const ours = JSON.parse(await python('-c', DESCRIBE));
    const library = libraryTypes();
    const forArrays = ['axes', 'dtype', 'progress'];
    for (const [name, theirName, added, positional] of [
      ['CompleteOptions', 'CompleteOptions', forArrays, []],
      ['DenoiseOptions', 'DenoiseOptions', forArrays, []],
      ['FileOptions', 'FileOptions', ['progress'], ['task', 'input', 'output']],
      ['Report', 'FileReport', ['outliers', 'uncertainty'], []],
      ['Progress', 'FileProgress', [], []],
    ]) {
      const theirs = library(theirName);
      expect(
        [...Object.keys(ours[name]), ...positional],
        `${name} in python/src/tctv`,
      ).to.have.members([...Object.keys(theirs), ...added]);
      for (const [key, words] of Object.entries(ours[name])) {
        if (words.length > 0 && theirs[key]) expect(words, key).to.have.members(theirs[key]);
      }
    }
  });
});
