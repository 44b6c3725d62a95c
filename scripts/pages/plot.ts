/** Rows of small charts, as SVG. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DOCS } from './page.js';

const SIDE = 200;
const MARGIN = { left: 58, right: 14, top: 26, bottom: 42 };
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#555555'];

export interface Axis {
  label: string;
  from: number;
  to: number;
  ticks: readonly number[];
  format?: (tick: number) => string;
}

export interface Chart {
  title: string;
  x: Axis;
  y: Axis;
  /** SVG within a square of SIDE. */
  marks: string;
}

/** An axis with a few round ticks, and room for some scores in decibels. */
export function scoreAxis(label: string, scores: readonly number[]): Axis {
  const [least, most] = [Math.min(...scores), Math.max(...scores)];
  const step = [0.5, 1, 2].find((fine) => most - least <= 6 * fine) ?? 5;
  const [from, to] = [Math.floor(least / step - 0.2), Math.ceil(most / step + 0.2)];
  const ticks = Array.from({ length: to - from + 1 }, (_, i) => step * (from + i));
  return { label, from: step * from, to: step * to, ticks };
}

function place({ from, to }: Axis, value: number): number {
  return Number((SIDE * Math.min(1, Math.max(0, (value - from) / (to - from)))).toFixed(1));
}

function text(x: number, y: number, words: string, style = ''): string {
  return `<text x="${x}" y="${y}" ${style}>${words}</text>`;
}

export function curves(x: Axis, y: Axis, series: Record<string, [number, number][]>): string {
  return Object.entries(series)
    .map(([name, points], i) => {
      const path = points.map(([a, b]) => `${place(x, a)},${SIDE - place(y, b)}`).join(' ');
      const line = `<polyline points="${path}" fill="none" stroke="${COLOURS[i]}" stroke-width="2"/>`;
      return line + text(SIDE - 6, 16 + 14 * i, name, `fill="${COLOURS[i]}" text-anchor="end"`);
    })
    .join('\n');
}

/** Labelled points. Each label stands on the side of its point that has more room, unless a point is in the way. */
export function points(x: Axis, y: Axis, labelled: Record<string, [number, number]>): string {
  const places = Object.values(labelled).map(([a, b]) => [place(x, a), SIDE - place(y, b)]);
  return Object.keys(labelled)
    .map((name, i) => {
      const [across, down] = places[i];
      const roomier = across < SIDE / 2 ? 1 : -1;
      const isInTheWay = ([left, top]: number[]): boolean =>
        Math.abs(top - down) < 8 && Math.abs(roomier * (left - across) - 26) < 25;
      const side = places.some(isInTheWay) ? -roomier : roomier;
      const [shift, anchor] = [7 * side, side > 0 ? 'start' : 'end'];
      const fill = `fill="${COLOURS[Math.min(i, COLOURS.length - 1)]}"`;
      return `<circle cx="${across}" cy="${down}" r="3.5" ${fill}/>${text(across + shift, down + 4, name, `${fill} text-anchor="${anchor}" font-size="10"`)}`;
    })
    .join('\n');
}

/** Equal cells, from green at 0 to yellow at 1. `shares[i][j]` is column i, row j from below. */
export function heatmap(shares: readonly (readonly number[])[]): string {
  const cells = shares.flatMap((column, i) =>
    column.flatMap((share, j) =>
      share > 0 ? `<path d="M${i} ${column.length - 1 - j}h1v1h-1z" opacity="${share}"/>` : [],
    ),
  );
  const scale = `scale(${SIDE / shares.length} ${SIDE / shares[0].length})`;
  return `<rect width="${SIDE}" height="${SIDE}" fill="#1b7a5a"/>
<g transform="${scale}" fill="#fde725" shape-rendering="crispEdges">${cells.join('')}</g>`;
}

function frame({ title, x, y, marks }: Chart): string {
  const label = ({ format = String }: Axis, tick: number): string => format(tick);
  return [
    marks,
    `<rect width="${SIDE}" height="${SIDE}" fill="none" stroke="#444"/>`,
    text(SIDE / 2, -9, title, 'font-weight="bold"'),
    ...x.ticks.map((tick) => text(place(x, tick), SIDE + 16, label(x, tick))),
    ...y.ticks.map((tick) =>
      text(-5, SIDE + 4 - place(y, tick), label(y, tick), 'text-anchor="end"'),
    ),
    text(SIDE / 2, SIDE + 34, x.label),
    text(-SIDE / 2, -44, y.label, 'transform="rotate(-90)"'),
  ].join('\n');
}

/** Writes the charts side by side to docs/NAME.svg, and returns the Markdown that shows them. */
export async function plot(
  name: string,
  caption: string,
  charts: readonly Chart[],
): Promise<string> {
  const step = MARGIN.left + SIDE + MARGIN.right;
  const size = `width="${step * charts.length}" height="${MARGIN.top + SIDE + MARGIN.bottom}"`;
  const panels = charts.map(
    (chart, i) =>
      `<g transform="translate(${i * step + MARGIN.left} ${MARGIN.top})">${frame(chart)}</g>`,
  );
  await writeFile(
    join(DOCS, `${name}.svg`),
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" text-anchor="middle">
<rect ${size} fill="white"/>
${panels.join('\n')}
</svg>
`,
  );
  return `![${caption}](${name}.svg)`;
}
