import { expect } from 'chai';
import { complete, denoise } from '../../../lib/recovery/index.js';
import { checkRequest } from '../../../lib/recovery/request/request.js';
import { expectRefusal, scene, withGaps } from '../support.js';

const SHAPE = [20, 18, 3];
const check = (options, shape = SHAPE, hint = undefined) =>
  checkRequest('complete', shape, options, hint);

describe('the options of a recovery', () => {
  it('default to the adaptive model, as plain JSON', async () => {
    expect((await check({ lambda: undefined })).settings).to.deep.equal({
      task: 'complete',
      model: 'adaptive',
      kind: 'image',
      directions: [0, 1],
      precision: 'single',
      schedule: 'fast',
    });
  });

  it("take the paper's schedule to mean the paper's model", async () => {
    expect((await check({ schedule: 'paper' })).settings.model).to.equal('tctv');
    await expectRefusal(check({ schedule: 'paper', model: 'adaptive' }), 'INVALID_OPTION', /tctv/);
  });

  it('choose double precision for a tight tolerance, and warn if single is forced', async () => {
    expect((await check({ tolerance: 1e-9 })).settings.precision).to.equal('double');
    const { warnings } = await check({ tolerance: 1e-9, precision: 'single' });
    expect(warnings.join()).to.match(/double/);
  });

  it('warn of a weight that cannot apply, and drop it', async () => {
    const { settings, warnings } = await check({ lambda: 1, alpha: 1 });
    expect(settings).not.to.have.any.keys('lambda', 'alpha');
    expect(warnings.join()).to.match(/lambda.*alpha/);
    const used = await checkRequest('denoise', SHAPE, { model: 'tnn-tv', lambda: 1, alpha: 2 });
    expect(used.settings).to.include({ lambda: 1, alpha: 2 });
    expect(used.warnings).to.deep.equal([]);
  });

  it('warn that the adaptive model ignores a transform, and drop it', async () => {
    const { settings, warnings } = await check({ transform: 'dct' });
    expect(settings).not.to.have.any.keys('transform');
    expect(warnings.join()).to.match(/transform was ignored.*"tctv"/);
    const used = await check({ transform: 'dct', model: 'tctv' });
    expect(used.settings.transform).to.equal('dct');
    expect(used.warnings).to.deep.equal([]);
  });

  it('suggest the nearest name', async () => {
    await expectRefusal(complete(scene(SHAPE), { tolerence: 1 }), 'UNKNOWN_OPTION', /"tolerance"/);
  });

  const wrongValues = {
    kind: ['photo', 'lightfield'],
    directions: [[], [0, 0], [3], 1, null],
    model: ['TCTV', null],
    lambda: [0, NaN],
    alpha: [-1],
    tolerance: [0, 1, '1e-3'],
    maxIterations: [0, 2.5, Infinity],
    precision: ['half'],
    schedule: ['slow'],
    threads: [0, 1.5, 1e6],
    memory: [0, '512M'],
    nodata: ['0'],
    observed: ['mask.png', null, {}],
    onProgress: [true],
    signal: [new AbortController()],
  };
  for (const [name, values] of Object.entries(wrongValues)) {
    it(`refuse a wrong ${name}, by name`, async () => {
      for (const value of values) {
        await expectRefusal(check({ [name]: value }), 'INVALID_OPTION', new RegExp(name));
      }
    });
  }

  it('refuse what is not a tensor, by rejecting', async () => {
    await expectRefusal(denoise([1, 2, 3]), 'INVALID_TENSOR');
    await expectRefusal(denoise({ data: new Float64Array(5), shape: [2, 3] }), 'INVALID_TENSOR');
    await expectRefusal(denoise(scene(SHAPE), null), 'INVALID_OPTION');
  });

  it('are read before the call returns', async () => {
    const tensor = withGaps(scene([...SHAPE]));
    const options = { model: 'tnn' };
    const pending = complete(tensor, options);
    options.model = 'tctv';
    tensor.shape.reverse();
    expect((await pending).report).to.deep.include({ model: 'tnn', shape: SHAPE });
  });

  it('refuse more entries than the limit', async () => {
    await expectRefusal(check({}, [1e6, 1e6, 100]), 'TOO_LARGE');
  });
});

describe('kinds', () => {
  const guesses = [
    [[40, 30], 'image', [0, 1]],
    [[40, 30, 4], 'image', [0, 1]],
    [[40, 30, 31], 'hyperspectral', [0, 1, 2]],
    [[40, 30, 31, 6], 'hyperspectral', [0, 1, 2, 3]],
    [[40, 30, 3, 20], 'video', [0, 1, 3]],
    [[40, 30, 9, 9], 'lightfield', [0, 1, 2, 3]],
    [[40, 30, 3, 5, 5], 'lightfield', [0, 1, 3, 4]],
    [[40, 30, 2, 2, 2, 2], 'generic', [0, 1]],
  ];
  for (const [shape, kind, directions] of guesses) {
    it(`take ${shape.join(' × ')} for ${kind}`, async () => {
      const { settings, warnings } = await check({}, shape);
      expect(settings).to.deep.include({ kind, directions });
      expect(warnings).to.deep.equal([]);
    });
  }

  it("follow the caller, then a file's hint where it fits", async () => {
    const kindOf = async (...args) => (await check(...args)).settings.kind;
    expect(await kindOf({ kind: 'video' }, SHAPE, 'volume')).to.equal('video');
    expect(await kindOf({}, SHAPE, 'volume')).to.equal('volume');
    expect(await kindOf({}, [20, 18], 'volume')).to.equal('image');
  });

  it('leave time out of the directions of a volume', async () => {
    const { settings } = await check({ kind: 'volume' }, [9, 9, 9, 9]);
    expect(settings.directions).to.deep.equal([0, 1, 2]);
  });

  it('warn of bands that come first, naming --axes', async () => {
    for (const shape of [
      [3, 64, 48],
      [31, 128, 128],
      [103, 610, 340],
      [200, 145, 145],
    ]) {
      expect((await check({}, shape)).warnings.join(), `${shape}`).to.include('--axes');
    }
  });

  it('do not warn of shapes that are merely unusual', async () => {
    expect((await check({}, [12, 1, 5000])).warnings).to.deep.equal([]);
    expect((await check({}, [32, 32, 200])).warnings).to.deep.equal([]);
    expect((await check({}, [32, 32, 32])).warnings).to.deep.equal([]);
    expect((await check({ kind: 'volume' }, [176, 256, 256])).warnings).to.deep.equal([]);
  });
});
