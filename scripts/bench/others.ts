/** tctv beside the tools that a user would otherwise reach for. */
import { table } from '../pages/page.js';
import { plot, points, scoreAxis, type Axis, type Chart } from '../pages/plot.js';
import { baselineSeconds, measure, otherTools } from './processes.js';
import { authorsOf, VARIANTS } from './speed.js';

type Scores = Record<string, { psnr: number; seconds: number }>;

const TIME: Axis = {
  label: 'seconds',
  from: -2.5,
  to: 2.5,
  ticks: [-2, -1, 0, 1, 2],
  format: (power) => String(10 ** power),
};

function chartOf(title: string, scores: Scores): Chart {
  const y = scoreAxis(
    'PSNR, dB',
    Object.values(scores).map(({ psnr }) => psnr),
  );
  const places = Object.entries(scores).map(
    ([tool, { psnr, seconds }]): [string, [number, number]] => [tool, [Math.log10(seconds), psnr]],
  );
  return { title, x: TIME, y, marks: points(TIME, y, Object.fromEntries(places)) };
}

/** `draw` also writes the plot. */
export async function others(names: string[], draw: boolean): Promise<string> {
  const cell = ({ psnr, seconds }: Scores[string]): string =>
    `${psnr.toFixed(2)} dB, ${seconds.toFixed(2)} s`;
  const rows = names.map((name) => [
    name,
    cell(measure(name, VARIANTS.adaptive)),
    ...Object.entries(otherTools(name)).map(([tool, found]) => `${tool}: ${cell(found)}`),
  ]);
  const figures = table(['case', 'adaptive', 'one other tool', 'another'], rows);
  if (!draw) return figures;
  const charts = names.map((name) =>
    chartOf(name, {
      adaptive: measure(name, VARIANTS.adaptive),
      tctv: measure(name, VARIANTS.tctv),
      paper: { psnr: authorsOf(name).psnr, seconds: baselineSeconds(name) },
      ...otherTools(name),
    }),
  );
  return `${await plot('images/psnr-time', 'PSNR against time', charts)}\n\n${figures}`;
}
