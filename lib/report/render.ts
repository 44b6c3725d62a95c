/** Puts the page together. */
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { inPackage } from '../core/package.js';
import type { Kind } from '../core/tensor.js';
import type { Report } from '../recovery/report.js';
import { withCaptions, type Coordinates } from './captions.js';
import { measureChanges } from './changes.js';
import { encodeSample } from './encode.js';
import { listFindings, listSettings, summarise } from './facts.js';
import type { Payload } from './page/payload.js';
import { readSample, type Sources } from './sample.js';
import { channelsOf, chooseAxes } from './thinning.js';
import { traceConvergence, traceNoise } from './traces.js';

export interface ReportContent extends Sources, Coordinates {
  title: string;
  report: Report;
}

/** With the limit on entries in thinning.ts, these keep the page under 10 MB. */
const MAX_WARNINGS = 100;
const MAX_TEXT_LENGTH = 1000;

const GREY_KINDS: readonly Kind[] = ['image', 'volume', 'video', 'lightfield'];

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

async function makePayload(content: ReportContent): Promise<Payload> {
  const { report, signal } = content;
  const axes = withCaptions(await chooseAxes(content, report.kind), content);
  const sample = await readSample(content, axes);
  const changes = await measureChanges(sample, channelsOf(axes), signal);
  return {
    title: clip(content.title),
    summary: [summarise(report), report.description].join(' ').trim(),
    task: report.task,
    axes,
    colour: channelsOf(axes) > 1,
    grey: GREY_KINDS.includes(report.kind),
    ...(await encodeSample(sample, signal)),
    // What a completion changes besides its gaps is only the output's rounding.
    changes: report.task === 'complete' ? changes.map((it) => ({ ...it, removed: 0 })) : changes,
    noise: traceNoise(report, axes, content.wavelengths),
    convergence: traceConvergence(report),
    methods: report.methods ?? [{ name: report.model, seconds: report.seconds }],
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
