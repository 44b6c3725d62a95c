import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import ts from 'typescript';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

function sourcesIn(folder) {
  return readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => /\.(ts|cc|h)$/.test(name))
    .map((name) => join(ROOT, folder, name));
}

/** Those of types and those made on first use count too. */
function importsOf(file) {
  return ts
    .preProcessFile(readFileSync(file, 'utf8'))
    .importedFiles.filter(({ fileName }) => /^\.(?!.*binding\.js).*\.js$/.test(fileName))
    .map(({ fileName }) => join(dirname(file), fileName.replace(/js$/, 'ts')));
}

function findCircle(files, next) {
  const clear = new Set();
  const search = (file, path) => {
    if (path.includes(file)) return [...path.slice(path.indexOf(file)), file];
    if (clear.has(file)) return undefined;
    const circle = next(file).reduce(
      (found, to) => found ?? search(to, [...path, file]),
      undefined,
    );
    clear.add(file);
    return circle;
  };
  return files.reduce((found, file) => found ?? search(file, []), undefined);
}

describe('the source', () => {
  const sources = [...sourcesIn('lib'), ...sourcesIn('native')];

  it('has no circle of imports', () => {
    expect(findCircle(['a'], (file) => [{ a: 'b', b: 'c', c: 'b' }[file]])).to.eql(['b', 'c', 'b']);
    const circle = findCircle(sourcesIn('lib'), importsOf);
    expect(circle?.map((file) => relative(ROOT, file)).join(' → ')).to.equal(undefined);
  });

  it('has at most 15 files in a folder', () => {
    const folders = sources.map(dirname);
    const isCrowded = (folder) => folders.filter((other) => other === folder).length > 15;
    expect([...new Set(folders)].filter(isCrowded)).to.deep.equal([]);
  });

  it('opens each file with a line on its job', () => {
    const isBare = (file) => !/^(#!.*\n)?(\/\*\*|\/\/)/.test(readFileSync(file, 'utf8'));
    expect(sources.filter(isBare)).to.deep.equal([]);
  });
});
