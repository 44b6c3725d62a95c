/** What an experiment is, and how it reaches docs/paper.md. */
import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { DOCS, replaceSection } from '../pages/page.js';

export interface Settings {
  /** Use the paper's sizes and grids. */
  full: boolean;
  /** For the exact recoveries: only this row of the table, counted from 1, and this transform. */
  row?: number;
  transform?: string;
  /** Says how far the run has come. */
  progress: (done: number, total: number, what: string) => void;
}

export interface Experiment<Results> {
  name: string;
  /** Measures, and saves the results: as often as it likes, if it is long. */
  measure(settings: Settings, store: Store<Results>): Promise<void>;
  /** Draws the plots, and returns its part of the document. */
  present(results: Results): Promise<string> | string;
}

/** Where a plot, a picture or a file of results goes. The document links to it as `paper/NAME`. */
export function outputPath(name: string): string {
  return join(DOCS, 'paper', name);
}

/** An experiment's results on disk, from which its part of the document is made. */
export class Store<Results> {
  readonly #experiment: Experiment<Results>;
  readonly #path: string;

  constructor(experiment: Experiment<Results>) {
    this.#experiment = experiment;
    this.#path = outputPath(`${experiment.name}.json`);
  }

  async load(): Promise<Results | undefined> {
    if (!existsSync(this.#path)) return undefined;
    return JSON.parse(await readFile(this.#path, 'utf8')) as Results;
  }

  async save(results: Results): Promise<void> {
    const json = JSON.stringify(results, (_, value: unknown) =>
      typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(5)) : value,
    );
    const style = await resolveConfig(this.#path);
    await writeFile(this.#path, await format(json, { ...style, parser: 'json' }));
    await this.publish();
  }

  async publish(): Promise<void> {
    const results = await this.load();
    if (results === undefined) return;
    const section = await this.#experiment.present(results);
    await replaceSection('paper.md', this.#experiment.name, section);
  }
}
