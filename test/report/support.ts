import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { entryCount, stridesOf } from '../../lib/core/tensor.js';
import { launchChromium } from '../../scripts/browser.js';

/** A source of any size that holds nothing: each value is computed from its position. */
export function computedSource(shape, valueAt) {
  return {
    shape,
    async read(window) {
      const strides = stridesOf(window.shape);
      const position = [...window.start];
      const data = new Float64Array(entryCount(window.shape)).map((_, index) => {
        for (let axis = 0; axis < shape.length; axis++) {
          position[axis] =
            window.start[axis] + (Math.floor(index / strides[axis]) % window.shape[axis]);
        }
        return valueAt(position);
      });
      return { data, shape: window.shape };
    },
  };
}

export function someReport(fields) {
  return {
    version: 1,
    task: 'complete',
    status: 'converged',
    iterations: 4,
    seconds: 0.25,
    model: 'adaptive',
    directions: [0, 1],
    transform: 'learned',
    precision: 'single',
    schedule: 'fast',
    threads: 2,
    tiles: 1,
    residual: 0.0008,
    tolerance: 0.001,
    residuals: [0.5, 0.04, 0.006, 0.0008],
    phases: {},
    flops: 0,
    warnings: [],
    ...fields,
  };
}

export const DESKTOP = { viewport: { width: 1280, height: 800 } };
export const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };

/** Gives a suite a browser. A test fails if its page logs an error or asks the network for anything. */
export function useBrowser() {
  let browser;
  let problems;
  before(async () => {
    browser = await launchChromium();
  });
  after(() => browser?.close());
  beforeEach(() => {
    problems = [];
  });
  afterEach(async () => {
    for (const context of browser.contexts()) await context.close();
    expect(problems).to.deep.equal([]);
  });
  return async function open(path, device = DESKTOP) {
    const page = await browser.newPage({ ...device, offline: true });
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
    page.on('request', (request) => request.isNavigationRequest() || problems.push(request.url()));
    await page.goto(pathToFileURL(path).href);
    await page.waitForSelector('main:not([aria-busy])');
    return page;
  };
}

export function colourAt(page, id, row, column) {
  return page.$eval(
    `#${id}`,
    (canvas, [x, y]) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data.slice(0, 3)],
    [column, row],
  );
}

export async function clickPixel(page, row, column, id = 'after') {
  const position = await page.$eval(
    `#${id}`,
    (canvas, [x, y]) => ({
      x: ((x + 0.5) * canvas.clientWidth) / canvas.width,
      y: ((y + 0.5) * canvas.clientHeight) / canvas.height,
    }),
    [column, row],
  );
  await page.click(`#${id}`, { position });
}

/** A table's rows, as objects whose keys are its headings. */
export async function readTable(page, id) {
  const [headings, ...rows] = await page.$$eval(`#${id} tr`, (all) =>
    all.map((row) => [...row.cells].map((cell) => cell.textContent)),
  );
  return rows.map((row) => Object.fromEntries(row.map((cell, at) => [headings[at], cell])));
}

export function textsOf(page, selector) {
  return page.locator(selector).allTextContents();
}

/** A number as written may be off by one in its last digit, whose size this gives. */
export function expectWritten(text, value) {
  const [, decimals = '', exponent = 0] = /^±?-?\d+(?:\.(\d+))?(?:e([+-]\d+))?$/.exec(text);
  const unit = 10 ** (Number(exponent) - decimals.length);
  expect(Number(text.replace('±', '')), text).to.be.closeTo(value, 1.000001 * unit);
  return unit;
}
