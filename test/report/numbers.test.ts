import { expect } from 'chai';
import { positionOf } from '../../lib/core/window.js';
import { readTensor, recoverFile, writeTensor } from '../../lib/index.js';
import { isScattered, smoothScene, toBytes, useFolder, withSpikes } from '../cli/support.js';
import { clickPixel, colourAt, expectWritten, readTable, textsOf, useBrowser } from './support.js';

describe("the HTML report's numbers, against the files", () => {
  const folder = useFolder();
  const open = useBrowser();

  /** A smooth scene with a little noise, changed entry by entry. */
  function sceneOf(shape, change) {
    const data = smoothScene(shape).data.map((value, at) => {
      const noise = ((Math.abs(Math.sin(at + 1)) * 1e4) % 1) - 0.5;
      return change(value + 0.05 * noise, positionOf(at, shape), at);
    });
    return { data: Float32Array.from(data), shape };
  }

  /** Gives the value at a position of a file. */
  async function reader(name) {
    const { data, shape } = await readTensor(folder.file(name));
    return (...position) => data[position.reduce((at, index, axis) => at * shape[axis] + index)];
  }

  async function recover(task, tensor, options, extension = 'npy') {
    const [input, output] = ['in', 'out'].map((name) => folder.file(`${name}.${extension}`));
    await writeTensor(input, tensor);
    const path = folder.file('report.html');
    const report = await recoverFile({ task, input, output, report: path, ...options });
    const [before, after] = [await reader(`in.${extension}`), await reader(`out.${extension}`)];
    return { page: await open(path), report, before, after };
  }

  const slide = (page, name, index) =>
    page.getByRole('slider', { name, exact: true }).fill(String(index));

  const isCloud = ([row, column, date]) =>
    Math.hypot(row - 12, column - 24) < ({ 3: 5, 7: 9 }[date] ?? 0);
  const cloudy = () =>
    sceneOf([32, 36, 12], (value, position) => (isCloud(position) ? NaN : 280 + 10 * value));

  it('reads a filled pixel of a cloudy series, with its error', async () => {
    const { page, after } = await recover('complete', cloudy(), {
      kind: 'timeseries',
      uncertainty: folder.file('errors.npy'),
    });
    const errors = await reader('errors.npy');
    await clickPixel(page, 11, 25);
    for (let date = 0; date < 12; date++) {
      await slide(page, 'date', date);
      const [cells] = await readTable(page, 'readout');
      expect(expectWritten(cells.after, after(11, 25, date))).to.be.at.most(1e-3);
      if (isCloud([11, 25, date])) {
        expect(cells).to.include({ state: 'filled', before: 'missing' });
        const error = errors(11, 25, date);
        expect(expectWritten(cells.error, error)).to.be.at.most(error / 100);
      } else expect(cells).to.include({ state: 'observed', before: cells.after, error: '–' });
    }
    expect(await textsOf(page, '#profile-key span')).to.deep.equal([
      '± expected error',
      'result',
      'observed',
      'filled',
    ]);

    await slide(page, 'date', 7);
    await page.getByLabel('Same scale').uncheck();
    const pixels = Array.from({ length: 32 * 36 }, (_, at) => positionOf(at, [32, 36]));
    const [worst, second] = pixels.toSorted((a, b) => errors(...b, 7) - errors(...a, 7));
    const ticks = await textsOf(page, '#uncertainty-bar span');
    expect(Number(ticks[0])).to.equal(0);
    expectWritten(ticks[2], errors(...second, 7));
    expect(Math.max(...(await colourAt(page, 'uncertainty', ...worst)))).to.be.below(60);
  });

  it('leads to the cloudiest dates, and lists the methods and the stages', async () => {
    const { page, report } = await recover('complete', cloudy(), { kind: 'timeseries' });
    expect(await textsOf(page, '#most-changed button')).to.deep.equal(['date 7', 'date 3']);
    await page.getByRole('button', { name: 'date 3' }).click();
    const gaps = cloudy().data.filter((value, at) => at % 12 === 3 && Number.isNaN(value)).length;
    const [, percent] = /^date 3: (.*)% filled$/.exec(await page.textContent('#changes-caption'));
    expectWritten(percent, (100 * gaps) / (32 * 36));

    const rows = await readTable(page, 'methods');
    expect(rows.map(({ method }) => method)).to.deep.equal(report.methods.map(({ name }) => name));
    expect(report.methods.some(({ weight }) => weight)).to.equal(true);
    report.methods.forEach(({ weight, seconds }, at) => {
      expectWritten(rows[at].seconds, seconds);
      if (weight) expectWritten(rows[at].weight, weight);
      else expect(rows[at].weight).to.equal(weight === 0 ? 'dropped' : '–');
    });
  });

  it('finds the stages of a real run', async () => {
    const tensor = sceneOf([32, 32, 3], (value, _, at) => (isScattered(at, 0.8) ? NaN : value));
    const { page, report } = await recover('complete', tensor, { kind: 'image' });
    const [, stages, iteration, residual] = /^stage (\d+) of \1, iteration (\d+): (.*)$/.exec(
      await page.textContent('#convergence-caption'),
    );
    const jumps = report.residuals.filter((value, at) => value > 2 * report.residuals[at - 1]);
    expect(Number(stages)).to.equal(jumps.length + 1);
    expect(Number(iteration)).to.equal(report.iterations);
    expectWritten(residual, report.residual);
  });

  it('shows a dim band of a cube, and reads it as finely as a bright one', async () => {
    const gainOf = (band) => (band === 5 ? 1e-3 : 1e4);
    const cube = sceneOf([32, 32, 10], (value, [, , band]) => gainOf(band) * value);
    const { page, before, after } = await recover('denoise', cube, { kind: 'hyperspectral' });
    await page.getByLabel('Grey').check();
    await clickPixel(page, 5, 27);
    for (const band of [4, 5]) {
      await slide(page, 'band', band);
      const [cells] = await readTable(page, 'readout');
      expectWritten(cells.before, before(5, 27, band));
      expect(expectWritten(cells.after, after(5, 27, band))).to.be.at.most(gainOf(band) * 1e-4);

      const [low, , high] = (await textsOf(page, '#values-bar span')).map(Number);
      expect((high - low) / gainOf(band)).to.be.within(0.5, 1);
      const [grey] = await colourAt(page, 'after', 16, 8);
      expect(grey).to.be.closeTo((255 * (after(16, 8, band) - low)) / (high - low), 2);

      const pixels = Array.from({ length: 1024 }, (_, at) => [...positionOf(at, [32, 32]), band]);
      const meanOf = (valueAt) => pixels.reduce((sum, at) => sum + valueAt(...at), 0) / 1024;
      const level = meanOf(before);
      const change = meanOf((...at) => (after(...at) - before(...at)) ** 2);
      const variance = meanOf((...at) => (before(...at) - level) ** 2);
      const [, percent] = /: (.*)% taken away$/.exec(await page.textContent('#changes-caption'));
      expectWritten(percent, 100 * Math.sqrt(change / variance));
    }
  });

  it('opens a light field on its lost view, and goes where the chart is clicked', async () => {
    const isLost = ([row, , , down, across]) =>
      (down === 0 && across === 1) || (down === 2 && across === 2 && row < 3);
    const field = sceneOf([24, 24, 3, 3, 3], (value, at) => (isLost(at) ? NaN : value));
    const { page, after } = await recover('complete', field, { kind: 'lightfield' });
    expect(await page.textContent('#pixel-title')).to.equal(
      'Row 12, column 18, view row 0, view column 1',
    );
    const rows = await readTable(page, 'readout');
    expect(rows.map(({ channel }) => channel)).to.deep.equal(['red', 'green', 'blue']);
    rows.forEach((cells, channel) => expectWritten(cells.after, after(12, 18, channel, 0, 1)));

    const { width } = await page.locator('#changes .u-over').boundingBox();
    await page.click('#changes .u-over', { position: { x: (8.5 * width) / 9, y: 10 } });
    await page.waitForSelector(
      '#changes-caption:text-is("view row 2, view column 2: 12.5% filled")',
    );
    expect(await textsOf(page, '#sliders span')).to.deep.equal(['view row 2', 'view column 2']);
  });

  it("gives every channel of a photograph as the output's own integers", async () => {
    const photograph = toBytes(withSpikes(sceneOf([32, 32, 3], (value) => value)));
    const { page, before, after } = await recover('denoise', photograph, {}, 'png');
    expect((await readTable(page, 'readout')).map(({ state }) => state)).to.include('outlier');
    for (const pixel of [
      [0, 0],
      [31, 31],
      [7, 22],
    ]) {
      await clickPixel(page, ...pixel);
      expect((await readTable(page, 'readout')).map((it) => [it.before, it.after])).to.deep.equal(
        [0, 1, 2].map((channel) => [before, after].map((at) => String(at(...pixel, channel)))),
      );
    }
  });

  it('keeps land and no-data out of the colour scale', async () => {
    const isLand = ([row]) => row >= 26;
    const sea = sceneOf([32, 36, 12], (value, position) => {
      if (isLand(position)) return position[1] < 10 ? -9999 : 0;
      return isCloud(position) ? -9999 : 280 + 10 * value;
    });
    const leave = sceneOf([32, 36], (_, position) => Number(isLand(position)));
    const { page } = await recover('complete', sea, { kind: 'timeseries', leave, nodata: -9999 });
    for (const tick of await textsOf(page, '#values-bar span'))
      expect(Number(tick)).to.be.within(280, 290);
    await clickPixel(page, 30, 30);
    expect((await readTable(page, 'readout'))[0].state).to.equal('left as it was');
    expectWritten((await readTable(page, 'readout'))[0].after, 0);
    await clickPixel(page, 30, 3);
    expect((await readTable(page, 'readout'))[0].after).to.equal('missing');
  });

  it("names a file's dates, but takes the user's times as plain numbers", async () => {
    const times = Array.from({ length: 12 }, (_, date) => 18262 + 10 * date);
    const series = { ...cloudy(), metadata: { kind: 'timeseries', times } };
    const dated = await recover('complete', series, {}, 'nc');
    expect(await dated.page.textContent('#sliders span')).to.equal('date 7 (2020-03-11)');

    const [input, output, report] = ['in.nc', 'own.nc', 'own.html'].map(folder.file);
    await recoverFile({ task: 'complete', input, output, report, times: [...times.keys()] });
    expect(await (await open(report)).textContent('#sliders span')).to.equal('date 7 (time 7)');
  });
});
