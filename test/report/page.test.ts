import { writeFile } from 'node:fs/promises';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { renderReport } from '../../lib/report/render.js';
import { launchChromium } from '../../scripts/browser.js';
import { useFolder } from '../cli/support.js';
import { computedSource, someReport } from './support.js';

describe('the HTML report in Chromium', () => {
  const folder = useFolder();
  let browser;
  let page;
  let problems;

  before(async () => {
    browser = await launchChromium();
  });
  after(() => browser?.close());
  afterEach(async () => {
    await page.close();
    expect(problems).to.deep.equal([]);
  });

  /** Opens a report on data that brightens along axis 2, and whose first row was missing. */
  async function open({ shape = [20, 40, 5], report = {}, width = 1100, ...content } = {}) {
    const level = (position) => 10 * (position[2] ?? 0);
    const html = await renderReport({
      title: 'cube.npy',
      before: computedSource(shape, (position) => (position[0] === 0 ? NaN : level(position))),
      after: computedSource(shape, level),
      report: someReport({ shape, kind: 'hyperspectral', ...report }),
      ...content,
    });
    await writeFile(folder.file('report.html'), html);

    problems = [];
    page = await browser.newPage({ viewport: { width, height: 900 }, offline: true });
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
    page.on('request', (request) => request.isNavigationRequest() || problems.push(request.url()));
    await page.goto(pathToFileURL(folder.file('report.html')).href);
    await page.waitForSelector('main:not([aria-busy])');
  }

  const colourAt = (id, row, column) =>
    page.$eval(
      `#${id}`,
      (canvas, [x, y]) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data.slice(0, 3)],
      [column, row],
    );

  it('shows the gaps, the result, the plots and the findings', async () => {
    await open({ report: { estimatedError: 0.01234 } });
    expect(await colourAt('before', 0, 3)).to.deep.equal([0, 0, 0]);
    expect((await colourAt('after', 0, 3))[0]).to.be.closeTo(127.5, 1);
    expect(await colourAt('damage', 0, 3)).to.not.deep.equal(await colourAt('damage', 1, 3));
    expect(await page.locator('.plot canvas').count()).to.equal(2);
    expect(await page.textContent('#facts')).to.include('Estimated error0.0123');
  });

  it('draws three channels in colour, and outliers in red', async () => {
    const shape = [8, 8, 3];
    const outliers = computedSource(shape, ([row]) => (row === 5 ? -1e-9 : 0));
    await open({ shape, outliers, report: { kind: 'image', task: 'denoise' } });
    const [red, green, blue] = await colourAt('after', 2, 2);
    expect([red, Math.round(green / 10), blue]).to.deep.equal([0, 13, 255]);
    expect(await colourAt('damage', 5, 0)).to.deep.equal([217, 45, 32]);
    expect(await page.locator('#sliders input').count()).to.equal(0);
  });

  it('shows what denoising took away, and the noise by band', async () => {
    const shape = [20, 40, 5];
    const before = computedSource(shape, ([row, , band]) => 10 * band + (row === 3 ? 1 : 0));
    const report = { task: 'denoise', noiseLevel: 2, noiseByBand: [1, 2, 3, 2, 1], residuals: [] };
    await open({ before, outliers: computedSource(shape, () => 0), report });
    expect(await colourAt('removed', 2, 3)).to.deep.equal([128, 128, 128]);
    expect((await colourAt('removed', 3, 3))[0]).to.be.above(150);
    expect(await page.isVisible('#noise canvas')).to.equal(true);
    expect(await page.isVisible('#convergence-section')).to.equal(false);
  });

  it('plots only the residuals that were measured', async () => {
    await open({ report: { residuals: [0.5, 0.1, 0.1, 0.1, 0.02, 0.02] } });
    const { convergence } = JSON.parse(await page.textContent('#payload'));
    expect(convergence).to.deep.include({ iterations: [1, 4, 6], residuals: [0.5, 0.1, 0.02] });
  });

  it('follows the mouse', async () => {
    await open();
    const { x, y, width, height } = await page.locator('#comparison').boundingBox();
    await page.hover('#divider');
    await page.mouse.down();
    await page.mouse.move(x + width / 5, y + height / 2);
    await page.mouse.up();
    expect(await page.getAttribute('#divider', 'aria-valuenow')).to.equal('20');

    await page.mouse.click(x + (width * 2.5) / 40, y + (height * 7.5) / 20);
    expect(await page.textContent('#profile-title')).to.equal('Spectrum at row 7, column 2');
    await page.hover('#profile .u-over');
    await page.waitForSelector('#profile .u-value:text-is("20")');
  });

  it('works by keyboard alone', async () => {
    await open({ wavelengths: [400, 450, 500, 550, 600] });
    for (const key of ['Tab', 'ArrowUp', 'Shift+ArrowLeft', 'Tab', 'ArrowRight', 'Tab', 'End']) {
      await page.keyboard.press(key);
    }
    expect(await page.textContent('#profile-title')).to.equal('Spectrum at row 9, column 20');
    expect(await page.getAttribute('#divider', 'aria-valuenow')).to.equal('55');
    expect(await page.textContent('#sliders')).to.equal('band 4 (600)');
    expect(await colourAt('after', 0, 0)).to.deep.equal([255, 255, 255]);
  });

  it('gives a light field a slider for each axis of views, and fits a phone', async () => {
    await open({
      shape: [9, 9, 3, 4, 5],
      report: { kind: 'lightfield' },
      title: 'x'.repeat(200),
      width: 320,
    });
    expect(await page.locator('#sliders span').allTextContents()).to.deep.equal([
      'view row 2',
      'view column 2',
    ]);
    expect(await page.evaluate('document.documentElement.scrollWidth')).to.equal(320);
  });

  it('copes with a constant matrix of one column, solved in no iterations', async () => {
    await open({ shape: [6, 1], report: { kind: 'generic', iterations: 0, residuals: [] } });
    expect(await page.textContent('#profile-title')).to.equal(
      'Vertical profile at row 3, column 0',
    );
  });

  it('shows names and warnings as text, never as markup', async () => {
    const text = '</script><!-- script --><b>$& "bold"</b>';
    await open({ title: text, report: { warnings: [text] } });
    expect(await page.textContent('h1')).to.equal(text);
    expect(await page.textContent('#warnings li')).to.equal(text);
    expect(await page.locator('b').count()).to.equal(0);
  });
});
