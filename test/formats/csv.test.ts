import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { readTensor, writeTensor } from '../../lib/formats/index.js';
import { expectRefusal, expectSame, useFolder } from './helpers.js';

const PLAIN = '1.5,,-3\n1200.25,5,6\n7,8,9\n';
const TABLE = { data: [1.5, NaN, -3, 1200.25, 5, 6, 7, 8, 9], shape: [3, 3] };
const GERMAN = PLAIN.replaceAll(',', ';').replaceAll('.', ',');
const labelled = (...labels) => PLAIN.replace(/^(?=.)/gm, () => `${labels.shift()},`);

describe('CSV', () => {
  const file = useFolder();

  for (const [form, content] of Object.entries({
    'CRLF, a byte-order mark and blank lines': `\ufeff\r\n${PLAIN.replaceAll('\n', '\r\n\r\n')}`,
    'old Mac line ends': PLAIN.replaceAll('\n', '\r'),
    'UTF-16 and tabs': Buffer.from(`\ufeff${PLAIN.replaceAll(',', '\t')}`, 'utf16le'),
    'big-endian UTF-16 without a mark': Buffer.from(PLAIN, 'utf16le').swap16(),
    'a legacy code page': Buffer.from(`é,ü,µ\n${PLAIN}`, 'latin1'),
    'semicolons and decimal commas': GERMAN,
    "Excel's separator line": `sep=;\n${GERMAN}`,
    'grouped thousands': GERMAN.replace('1200', '1.200'),
    'quotes and a typographic minus': '"1.5","","\u22123"\n"1,200.25",5,6\n7,8,9',
    'aligned columns and NA': '    1.5 NA -3\n1200.25  5  6\n      7  8  9\n',
    'trailing separators and empty rows': `,,,\n${PLAIN.replaceAll('\n', ',\n')},,,\n`,
    'a title, a comment and a header': `Readings, March\n# raw\n\na,"b,\nc",d\n${PLAIN}`,
    'a padded title': `Readings,,\n${PLAIN}`,
    'labels and a row of units': `site,a,b,c\n,-,-,-\n${labelled('x', '#2', 'z')}`,
    'years above labelled rows': `country,2019,2020,2021\n${labelled('x', 'y', 'z')}`,
    'a column of times': `time,a,b,c\n${labelled(10, 20, 30)}`,
    "pandas's numbered rows and columns": `,0,1,2\n${labelled(0, 1, 2)}`,
    "R's row names": `"a","b","c"\n${labelled('"1"', '"2"', '"3"')}`,
  })) {
    it(`reads ${form}`, async () => expectSame(await readTensor(file('a.csv', content)), TABLE));
  }

  it('warns that comments among or after the rows are not kept', async () => {
    const warningsFor = async (content) => {
      const tensor = await readTensor(file('a.csv', content));
      return (await writeTensor(file('b.csv'), tensor)).warnings.join();
    };
    expect(await warningsFor(PLAIN.replace('\n', '\n# moved\n'))).to.include('the comments');
    expect(await warningsFor(`${PLAIN}# checked\n`)).to.include('the comments');
    expect(await warningsFor(`# raw\n${PLAIN}`)).to.equal('');
  });

  it('reads an empty row or column inside the table as gaps', async () => {
    expectSame(await readTensor(file('a.csv', '1,,2\n,,\n3,,4')), {
      data: [1, NaN, 2, NaN, NaN, NaN, 3, NaN, 4],
      shape: [3, 3],
    });
  });

  for (const [fault, content, code, message] of [
    [
      'a slip in the first row',
      `a,b,c\n1,x,3\n${PLAIN}`,
      'CORRUPT_FILE',
      /Line 2 .* "x" in column 2/,
    ],
    ["a spreadsheet's error", `#DIV/0!,2,3\n${PLAIN}`, 'CORRUPT_FILE', /Line 1 .*#DIV/],
    ['a short row', `${PLAIN}1,2\n`, 'CORRUPT_FILE', /Line 4 .* 2 cells/],
    ['two decimal marks', '1,5;2\n3.5;4\n', 'CORRUPT_FILE', /"3.5"/],
    ['a mark that could group thousands', '1.234;567\n2.345;678\n', 'AMBIGUOUS_FILE', /1.234/],
    ['a row of totals', `${labelled('x', 'y', 'z')}Total,1,2,3`, 'AMBIGUOUS_FILE', /Line 4/],
    ['a header alone', 'a,b,c\n', 'UNSUPPORTED_FORMAT', /no rows of numbers/],
  ] as const) {
    it(`refuses ${fault}`, () => expectRefusal(readTensor(file('a.csv', content)), code, message));
  }

  it('reads the dash of Windows-1252 as a gap, and returns any code page byte for byte', async () => {
    // A euro sign; then Cyrillic; then a Japanese letter that ends in the byte of a no-break space.
    const text = (gap) => Buffer.from(`\x80,\xcf\xee,\x82\xa0\n1,${gap},3\n4,5,6\n`, 'latin1');
    const tensor = await readTensor(file('a.csv', text('\x96')));
    expect([tensor.metadata.csv.header[0], tensor.data[1]]).to.eql(['€', NaN]);
    await writeTensor(file('b.csv'), tensor);
    expect(readFileSync(file('b.csv'))).to.eql(text('NaN'));
  });

  it('writes a table as it was spelt', async () => {
    const text = '\ufeffReadings\r\nsite;"a;b";c\r\nZürich;1,5;NaN\r\nBern;-2;0,25\r\n';
    await writeTensor(file('b.csv'), await readTensor(file('a.csv', text)));
    expect(readFileSync(file('b.csv'), 'utf8')).to.equal(text);
  });
});
