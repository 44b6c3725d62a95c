import { writeFile } from 'node:fs/promises';
import { expect } from 'chai';
import { renderReport } from '../../lib/report/render.js';
import { useFolder } from '../cli/support.js';
import {
  clickPixel,
  colourAt,
  computedSource,
  PHONE,
  readTable,
  someReport,
  textsOf,
  useBrowser,
} from './support.js';

describe('the HTML report in Chromium', () => {
  const folder = useFolder();
  const openFile = useBrowser();
  let page;

  /** Opens a report on data that brightens along the rows and axis 2, and whose first row was missing. */
  async function open({ shape = [20, 40, 5], report = {}, device, ...content } = {}) {
    const level = ([, column, band = 0]) => 100 * band + column;
    const html = await renderReport({
      title: 'cube.npy',
      before: computedSource(shape, (position) => (position[0] === 0 ? NaN : level(position))),
      after: computedSource(shape, level),
      report: someReport({ shape, kind: 'hyperspectral', ...report }),
      ...content,
    });
    await writeFile(folder.file('report.html'), html);
    page = await openFile(folder.file('report.html'), device);
  }

  const markerOf = async (plot) => (await page.locator(`#${plot} .chosen`).boundingBox()).x;

  it('shows the gaps, the result on a labelled scale, and the findings', async () => {
    await open({ report: { estimatedError: 0.01234 } });
    expect(await textsOf(page, '#values-bar span')).to.deep.equal(['200.0', '219.5', '239.0']);
    // The ends of viridis.
    expect(await colourAt(page, 'after', 0, 0)).to.deep.equal([68, 1, 84]);
    expect(await colourAt(page, 'after', 0, 39)).to.deep.equal([253, 231, 37]);
    const key = await page.$eval('#values-key i', ({ style }) => style.color);
    expect(`rgb(${(await colourAt(page, 'before', 0, 3)).join(', ')})`).to.equal(key);
    expect(await textsOf(page, '#damage-key span')).to.deep.equal(['observed', 'missing']);
    expect(await page.textContent('#facts')).to.include('Estimated error0.0123');

    await page.getByLabel('Grey').check();
    await page.getByLabel('Same scale for every band').check();
    expect(await textsOf(page, '#values-bar span')).to.deep.equal(['0', '220', '439']);
    expect(await colourAt(page, 'after', 0, 20)).to.deep.equal([128, 128, 128]);
  });

  it('gives dates one scale, and each of their bands its own', async () => {
    const shape = [8, 8, 2, 3];
    const after = computedSource(shape, ([, column, band, date]) => (column + date) * 50 ** band);
    await open({ shape, before: after, after, report: { kind: 'timeseries' } });
    expect(await textsOf(page, '#values-bar span')).to.deep.equal(['0', '225', '450']);
    await page.getByLabel('Previous band').click();
    expect(await textsOf(page, '#values-bar span')).to.deep.equal(['0.00', '4.50', '9.00']);
  });

  it('draws three channels in colour, and outliers in red', async () => {
    const shape = [8, 8, 3];
    const outliers = computedSource(shape, ([row]) => (row === 5 ? -1e-9 : 0));
    await open({ shape, outliers, report: { kind: 'image', task: 'denoise' } });
    expect(await colourAt(page, 'after', 2, 7)).to.deep.equal([9, 132, 255]);
    expect(await colourAt(page, 'damage', 5, 0)).to.deep.equal([217, 45, 32]);
    expect(await page.locator('#sliders input').count()).to.equal(0);
    expect(await page.isVisible('#changes-section')).to.equal(false);
  });

  it('shows what denoising took away, and the noise by band', async () => {
    const shape = [20, 40, 5];
    const before = computedSource(
      shape,
      ([row, column, band]) => 100 * band + column + ({ 3: 1, 4: -1 }[row] ?? 0),
    );
    const report = { task: 'denoise', noiseLevel: 2, noiseByBand: [1, 2, 3, 2, 1] };
    await open({ before, outliers: computedSource(shape, () => 0), report });
    const [none, more, less] = await Promise.all(
      [2, 3, 4].map((row) => colourAt(page, 'removed', row, 3)),
    );
    expect(Math.min(...none)).to.be.above(230);
    expect(more[0] - more[2]).to.be.above(40);
    expect(less[2] - less[0]).to.be.above(20);
    expect(await textsOf(page, '#removed-bar span')).to.deep.equal(['-4.00', '0.00', '4.00']);
    await page.getByRole('slider', { name: 'band' }).fill('1');
    await page.waitForSelector('#noise-caption:text-is("band 1: 2")');
  });

  it('says nothing of convergence where nothing was iterated', async () => {
    await open({ report: { iterations: 0, residuals: [], residual: 0, tolerance: 0 } });
    expect(await page.isVisible('#convergence-section')).to.equal(false);
    expect(await page.innerText('body')).to.not.match(/residual|tolerance|converge/i);
  });

  it('labels the stages of convergence, if there are several', async () => {
    await open({ report: { residuals: [1, 0.2, 0.2, 1, 0.3, 0.05] } });
    expect(await page.textContent('#convergence-caption')).to.equal(
      'stage 2 of 2, iteration 6: 0.05',
    );
    expect(await page.textContent('#convergence-key')).to.include('warm-up');
    expect(await page.isVisible('#stages-note')).to.equal(true);
    await open();
    expect(await page.textContent('#convergence-caption')).to.equal('iteration 4: 8e-4');
    expect(await page.isVisible('#stages-note')).to.equal(false);
  });

  it('labels only the pictures that the divider leaves in sight', async () => {
    await open();
    const labels = () => textsOf(page, '.side span:visible');
    expect(await labels()).to.deep.equal(['before', 'after']);
    await page.press('#divider', 'End');
    expect(await labels()).to.deep.equal(['before']);
    await page.press('#divider', 'Home');
    expect(await labels()).to.deep.equal(['after']);
  });

  it('follows the mouse', async () => {
    await open();
    const { x, y, width, height } = await page.locator('#comparison').boundingBox();
    await page.hover('#divider');
    await page.mouse.down();
    await page.mouse.move(x + width / 5, y + height / 2);
    await page.mouse.up();
    expect(await page.getAttribute('#divider', 'aria-valuenow')).to.equal('20');

    await clickPixel(page, 7, 2);
    expect(await page.textContent('#pixel-title')).to.equal('Row 7, column 2, band 2');
    await clickPixel(page, 8, 3, 'damage');
    await page.hover('#profile .u-over', { position: { x: 2, y: 20 } });
    await page.waitForSelector('#profile-caption:text-is("band 0: 3, observed")');
    await page.click('#profile .u-over', { position: { x: 2, y: 20 } });
    expect(await page.textContent('#pixel-title')).to.equal('Row 8, column 3, band 0');
    await page.selectOption('#along', { label: 'row' });
    await page.mouse.move(0, 0);
    await page.waitForSelector('#profile-caption:text-is("row 8: 3, observed")');
  });

  it('works by keyboard alone, and marks the chosen band in the plot', async () => {
    await open({ wavelengths: [400, 450, 500, 550, 600], wavelengthUnits: 'Nanometers' });
    const plot = await page.locator('#profile .u-over').boundingBox();
    expect(await markerOf('profile')).to.be.closeTo(plot.x + plot.width / 2, 2);
    const keys = 'Tab ArrowDown Shift+ArrowLeft Tab ArrowRight Tab Enter Tab End';
    for (const key of keys.split(' ')) await page.keyboard.press(key);
    expect(await page.textContent('#pixel-title')).to.equal('Row 1, column 20, band 4 (600 nm)');
    expect(await readTable(page, 'readout')).to.deep.equal([
      { state: 'observed', before: '420', after: '420' },
    ]);
    expect(await page.getAttribute('#divider', 'aria-valuenow')).to.equal('55');
    expect(await markerOf('profile')).to.be.closeTo(plot.x + plot.width, 2);
  });

  for (const shape of [
    [40, 40, 5],
    [80, 20, 3, 4, 5],
  ]) {
    it(`has the pixel's figures beside a picture of ${shape.join(' × ')}, at 1280 × 800`, async () => {
      await open({ shape, report: { kind: shape.length > 3 ? 'lightfield' : 'hyperspectral' } });
      const picture = await page.locator('#comparison').boundingBox();
      for (const id of ['readout', 'profile', 'changes', 'sliders']) {
        const { x, y, height } = await page.locator(`#${id}`).boundingBox();
        expect(y + height, id).to.be.below(800);
        if (id !== 'sliders') expect(x, id).to.be.above(picture.x + picture.width);
      }
    });
  }

  it('fits a phone, with buttons that step through views and pixels', async () => {
    const shape = [9, 9, 3, 4, 5];
    await open({
      shape,
      uncertainty: computedSource(shape, () => 1.234e-9),
      report: { kind: 'lightfield' },
      title: 'x'.repeat(200),
      device: PHONE,
    });
    for (const label of ['Next view row', 'Previous view column', 'Next row', 'Previous column']) {
      const { width, height } = await page.getByLabel(label).boundingBox();
      expect(Math.min(width, height), label).to.be.at.least(40);
      await page.getByLabel(label).tap();
    }
    // It opened at view row 2 and view column 0, from which there is no step back.
    expect(await page.textContent('#pixel-title')).to.equal(
      'Row 1, column 5, view row 3, view column 0',
    );
    expect(await page.evaluate('document.documentElement.scrollWidth')).to.equal(360);
  });

  it('copes with a constant matrix of one column, and with a band that stays empty', async () => {
    await open({ shape: [6, 1], report: { kind: 'generic', iterations: 0, residuals: [] } });
    expect(await page.textContent('#profile-caption')).to.equal('row 0: 0, filled');
    const after = computedSource([20, 40, 5], ([row, , band]) => (band === 2 ? NaN : row));
    await open({ before: after, after });
    expect(await readTable(page, 'readout')).to.deep.equal([
      { state: 'still missing', before: 'missing', after: 'missing' },
    ]);
    expect(await page.innerText('body')).to.not.match(/NaN|undefined|Infinity/);
  });

  it('shows names and warnings as text, never as markup', async () => {
    const text = '</script><!-- script --><b>$& "bold"</b>';
    await open({ title: text, bandNames: Array(5).fill('<b>a</b>'), report: { warnings: [text] } });
    expect(await page.textContent('h1')).to.equal(text);
    expect(await page.textContent('#warnings li')).to.equal(text);
    expect(await page.textContent('#sliders span')).to.equal('band 2 (<b>a</b>)');
    expect(await page.locator('b').count()).to.equal(0);
  });
});
