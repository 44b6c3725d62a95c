/** Users' programs rely on these. A name may be added to the lists, and never taken from them. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect } from 'chai';
import { createProgram } from '../lib/cli/program.js';

const VALUES = `TctvError complete denoise readTensor writeTensor recoverFile
  tprod ttranspose tidentity tsvd trank truncate tnn tsvt gradient tvNorm tctvNorm incoherence
  psnr ssim fsim ergas sam relativeError synthesize damage analyse`;

const TYPES = `ErrorCode Kind NumericArray Precision Tensor
  CompleteOptions Completion DenoiseOptions Denoising Mask Model Progress RecoveryOptions Report
  Scale Schedule Effort Fault Status Task Dtype Metadata ReadOptions WriteOptions FileOptions FileProgress FileReport
  AlgebraOptions Incoherence IncoherenceOptions RankOptions TctvOptions TransformOption Tsvd
  TsvdOptions TvOptions Analysis AnalysisOptions DamageOptions MetricOptions Pattern SynthesisOptions`;

const RECOVERY_FLAGS = `observed missing nodata variable axes kind output dtype report force model
  directions transform lambda alpha tolerance max-iterations precision schedule threads memory job redis
  leave range effort noise remove max-distance times uncertainty each tiled mask-variable
  mask-bits mask-values grow bad-bands wavelengths scale period wrap`;

const FLAGS = {
  complete: RECOVERY_FLAGS,
  denoise: `${RECOVERY_FLAGS} outliers`,
  damage: 'output keep pattern impulse spikes gaussian stripes peak seed mask variable dtype force',
  compare: 'peak variable truth-variable',
  info: 'variable kind analyse values',
  convert: 'variable dtype force',
  demo: 'output force',
  worker: 'redis root threads memory',
};

const words = (text) => text.split(/\s+/).sort();

describe('the public names', () => {
  it('are these values, by import and by require', async () => {
    expect(Object.keys(await import('tctv')).sort()).to.deep.equal(words(VALUES));
    expect(Object.keys(createRequire(import.meta.url)('tctv')).sort()).to.deep.equal(words(VALUES));
  });

  it('are these types', () => {
    const declarations = readFileSync(new URL('../dist/index.d.ts', import.meta.url), 'utf8');
    const lists = [...declarations.matchAll(/^export (?:type )?\{(.*?)\}/gms)].map(
      ([, list]) => list,
    );
    const names = lists.join().match(/\b(?!type\b)\w+/g);
    const types = names.filter((name) => !words(VALUES).includes(name));
    expect(types.sort()).to.deep.equal(words(TYPES));
  });

  it('are these commands and flags', () => {
    const { commands } = createProgram();
    expect(commands.map((command) => command.name())).to.have.members(Object.keys(FLAGS));
    for (const command of commands) {
      const flags = command.options.map((option) => option.name()).sort();
      expect(flags, command.name()).to.deep.equal(words(`${FLAGS[command.name()]} json`));
    }
  });
});
