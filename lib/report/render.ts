/** Puts the page together. */
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { inPackage } from '../core/package.js';
import type { Source } from '../core/window.js';
import type { Report } from '../recovery/report.js';
import { encodeErrors, encodeFlags, encodeLevels, findRanges } from './encode.js';
import { listFindings, listSettings, summarise } from './facts.js';
import { indexInData, type Payload } from './page/payload.js';
import { sample } from './sample.js';
import { chooseAxes, isColour } from './thinning.js';

export interface ReportContent {
  title: string;
  /** The input, with NaN where it was missing. */
  before: Source;
  after: Source;
  outliers?: Source;
  uncertainty?: Source;
  report: Report;
  wavelengths?: readonly number[];
  signal?: AbortSignal;
}

/** With the limit on entries in thinning.ts, these keep the page under 10 MB. */
const MAX_WARNINGS = 100;
const MAX_TEXT_LENGTH = 1000;
const MAX_PLOTTED_ITERATIONS = 2000;

/** Where `npm run compile` bundles page/. The path is the same from lib/ as from dist/. */
const BUNDLE = inPackage('dist/report/bundle/');

function clip(text: string): string {
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text;
}

function listWarnings({ warnings }: Report): string[] {
  const listed = warnings.slice(0, MAX_WARNINGS).map(clip);
  const unlisted = warnings.length - listed.length;
  return unlisted > 0 ? [...listed, `… and ${unlisted} more.`] : listed;
}

function thinned(indices: number[]): number[] {
  const { length } = indices;
  const count = Math.min(length, MAX_PLOTTED_ITERATIONS);
  return Array.from({ length: count }, (_, held) => indices[indexInData({ length, count }, held)]);
}

/** A residual that repeats the next was not measured. */
function traceConvergence({ residuals, tolerance }: Report): Payload['convergence'] {
  const measured = [...residuals.keys()].filter(
    (index) => residuals[index] !== residuals[index + 1],
  );
  const plotted = thinned(measured);
  return {
    iterations: plotted.map((index) => index + 1),
    residuals: plotted.map((index) => residuals[index]),
    tolerance,
  };
}

function traceNoise({
  report: { noiseLevel, noiseByBand = [] },
  wavelengths,
}: ReportContent): Payload['noise'] {
  if (!noiseLevel || noiseByBand.length < 2) return undefined;
  const byWavelength = wavelengths?.length === noiseByBand.length;
  const placeOf = (band: number): number => (byWavelength ? wavelengths[band] : band);
  const bands = [...noiseByBand.keys()].sort((a, b) => placeOf(a) - placeOf(b));
  return {
    axis: byWavelength ? 'wavelength' : 'band',
    places: bands.map(placeOf),
    levels: bands.map((band) => noiseByBand[band]),
  };
}

async function makePayload(content: ReportContent): Promise<Payload> {
  const { report, outliers, uncertainty, signal } = content;
  const axes = chooseAxes(content.after.shape, report.kind, content.wavelengths);
  const after = await sample(content.after, axes, signal);
  const { shown, coded } = findRanges(after);
  return {
    title: clip(content.title),
    summary: [summarise(report), report.description].join(' ').trim(),
    axes,
    colour: isColour(axes),
    coded,
    shown,
    before: await encodeLevels(await sample(content.before, axes, signal), coded),
    after: await encodeLevels(after, coded),
    outliers: outliers && (await encodeFlags(await sample(outliers, axes, signal))),
    uncertainty: uncertainty && (await encodeErrors(await sample(uncertainty, axes, signal))),
    noise: traceNoise(content),
    convergence: traceConvergence(report),
    facts: [...listFindings(report), ...listSettings(report)],
    warnings: listWarnings(report),
  };
}

/** One self-contained HTML page about a recovery, under 10 MB however large the data. */
export async function renderReport(content: ReportContent): Promise<string> {
  const [template, style, script] = await Promise.all(
    ['page.html', 'page.css', 'page.js'].map((name) => readFile(new URL(name, BUNDLE), 'utf8')),
  );
  // Without "<", no text of the user's can end its element.
  const payload = JSON.stringify(await makePayload(content)).replaceAll('<', '\\u003c');
  const scriptHash = createHash('sha256').update(script).digest('base64');
  const policy = `default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'`;
  const parts: Record<string, string> = {
    policy: `<meta http-equiv="Content-Security-Policy" content="${policy}" />`,
    style: `<style>${style}</style>`,
    payload: `<script id="payload" type="application/json">${payload}</script>`,
    script: `<script>${script}</script>`,
  };
  return template.replace(/<!-- (\w+) -->/g, (_, name: string) => parts[name]);
}
