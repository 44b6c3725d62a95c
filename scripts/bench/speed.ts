/** The cases beside the baseline: quality, time and memory, and where the time goes. */
import { readFileSync } from 'node:fs';
import type { Request } from './measure.js';
import { geometricMean, mean, sum } from '../../lib/core/statistics.js';
import { percent, table } from '../pages/page.js';
import { readTable } from './cases.js';
import { baselineSeconds, measure, sgemmRate } from './processes.js';

export const VARIANTS: Record<string, Request['options']> = {
  adaptive: { model: 'adaptive' },
  tctv: { model: 'tctv' },
  'tctv, double': { model: 'tctv', precision: 'double' },
};

const PHASES = [
  'shrink',
  'solve',
  'transform',
  'entrywise',
  'learn',
  'predict',
  'groups',
  'prepare',
];

export function authorsOf(name: string): { psnr: number; iterations: number } {
  const found = readTable().cases[name];
  if (!found) throw new Error(`There is no case named ${name}.`);
  return found.authors;
}

export function times(ratio: number): string {
  return `${ratio.toFixed(ratio < 10 ? 2 : 0)}×`;
}

export function signed(value: number): string {
  return `${value < 0 ? '−' : '+'}${Math.abs(value).toFixed(2)}`;
}

/** Machines often hold OpenBLAS to AVX2, which flatters the ratios. */
function withWiderBaseline(names: string[]): string {
  const flags = process.platform === 'linux' ? readFileSync('/proc/cpuinfo', 'utf8') : '';
  if (!flags.includes('avx512f')) return 'This processor has no AVX-512, for either side.';
  const gain = geometricMean(
    names.map(
      (name) => baselineSeconds(name) / baselineSeconds(name, { OPENBLAS_CORETYPE: 'SkylakeX' }),
    ),
  );
  return `With OpenBLAS on AVX-512 the baseline is ${times(gain)} as fast: divide these ratios by that.`;
}

export function cases(names: string[]): string {
  const variants = Object.values(VARIANTS);
  const runs = names.map((name) => {
    const [authors, baseline] = [authorsOf(name), baselineSeconds(name)];
    const ours = variants.map((options) => {
      const found = measure(name, options);
      return { ...found, gain: found.psnr - authors.psnr, ratio: baseline / found.seconds };
    });
    return { name, authors, baseline, ours };
  });
  const summary = Object.keys(VARIANTS).map((variant, i) => {
    const ratios = runs.map(({ ours }) => ours[i].ratio);
    const gains = (chosen: RegExp): number[] =>
      runs.filter(({ name }) => chosen.test(name)).map(({ ours }) => ours[i].gain);
    const means = [/gaps|lines/, /impulse|spikes|mixed|striped/].map((chosen) =>
      signed(mean(gains(chosen))),
    );
    return [
      variant,
      `**${times(geometricMean(ratios))}**`,
      times(Math.min(...ratios)),
      ...means,
      signed(Math.min(...gains(/./))),
    ];
  });
  const rows = runs.map(({ name, authors, baseline, ours }) => [
    name,
    `${authors.psnr.toFixed(2)} dB, ${baseline.toFixed(0)} s`,
    ...ours.map(
      ({ psnr, seconds, ratio, peakBytes }) =>
        `${psnr.toFixed(2)} dB, ${seconds.toFixed(2)} s, ${times(ratio)}, ${(peakBytes / 1e6).toFixed(0)} MB`,
    ),
  ]);
  return [
    table(
      ['model', 'speed, geometric mean', 'worst', 'gain on gaps, dB', 'on noise', 'worst'],
      summary,
    ),
    withWiderBaseline(names),
    table(['case', 'authors’ PSNR, baseline’s time', ...Object.keys(VARIANTS)], rows),
  ].join('\n\n');
}

export function phases(names: string[]): string {
  const rate = sgemmRate();
  const rows = Object.entries(VARIANTS).map(([variant, options]) => {
    const reports = names.map((name) => measure(name, options).report);
    const share = (phase: string): number =>
      mean(reports.map((report) => (report.phases[phase] ?? 0) / report.seconds));
    const fewer = reports.map((report, i) => authorsOf(names[i]).iterations / report.iterations);
    const cheaper = reports.map(
      (report, i) => baselineSeconds(names[i]) / report.seconds / fewer[i],
    );
    const reached = geometricMean(reports.map((report) => report.flops / report.seconds));
    const shares = PHASES.map(share);
    return [
      variant,
      times(geometricMean(fewer)),
      times(geometricMean(cheaper)),
      ...[...shares, Math.max(0, 1 - sum(shares))].map((part) => percent(part, 0)),
      percent(reached / rate, 0),
    ];
  });
  const heading = [
    'model',
    'fewer iterations',
    'cheaper iterations',
    ...PHASES,
    'JavaScript',
    'share of `sgemm`',
  ];
  return `${table(heading, rows)}\n\nOpenBLAS's \`sgemm\` reached ${(rate / 1e9).toFixed(0)} GFLOP/s on all cores in this run.`;
}

export function threads(names: string[]): string {
  const rows = names.flatMap((name) =>
    [1, 10].map((growth) => [
      growth === 1 ? name : `${name}, ten times the entries`,
      ...[VARIANTS.adaptive, VARIANTS.tctv].map((options) => {
        if (growth > 1 && options === VARIANTS.tctv) return '';
        const [one, two] = [1, 2].map((count) =>
          measure(name, { ...options, threads: count }, { runs: growth > 1 ? 3 : 7, growth }),
        );
        return times(one.seconds / two.seconds);
      }),
    ]),
  );
  return table(['two threads over one', 'adaptive', 'tctv'], rows);
}

export function growth(names: string[]): string {
  const rows = names.flatMap((name) =>
    ['adaptive', 'tctv'].map((variant) => {
      const small = measure(name, VARIANTS[variant]);
      const large = measure(name, VARIANTS[variant], { runs: 1, growth: 10 });
      const perEntry = (large.peakBytes - small.peakBytes) / (large.entries - small.entries);
      const peaks = [small, large].map(({ peakBytes }) => (peakBytes / 1e6).toFixed(0));
      return [
        name,
        variant,
        times(large.seconds / small.seconds),
        `${peaks.join(' → ')} MB`,
        perEntry.toFixed(0),
      ];
    }),
  );
  return table(
    ['ten times the entries of', 'model', 'time', 'peak memory', 'bytes an added entry'],
    rows,
  );
}
