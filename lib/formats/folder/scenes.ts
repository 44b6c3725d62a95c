/** Sorts the files of a download into dates, bands and the layers that lie beside those. */
import { extname, join } from 'node:path';
import { TctvError } from '../../core/errors.js';
import type { Input } from '../storage/input.js';
import { splitDates } from './dates.js';
import { layerOf, type Layer } from './layers.js';
import { NATURAL, seriesIn, sortOf } from './names.js';

export interface Scenes {
  /** Band by band, and within a band by date. */
  names: string[];
  bands: string[];
  /** Absent for a single scene. */
  times?: number[];
  warnings: string[];
}

interface SceneFile {
  name: string;
  days: number;
  words: string[];
  /** The words that tell it from the other files of its date. */
  label: string;
  layer: Layer;
}

/** On how many dates a band occurs on average, at least. Two dates that share a third of their bands have this. */
const LEAST_RECURRENCE = 1.2;

function wordsOf(text: string): string[] {
  return text.split(/[^\p{L}\d]+/u).filter(Boolean);
}

function distinct<Item>(items: readonly Item[]): Item[] {
  return [...new Set(items)];
}

function labelsOf(files: readonly SceneFile[]): string[] {
  return distinct(files.map(({ label }) => label)).sort(NATURAL.compare);
}

/** Sensor, orbit and processing date vary between scenes but not within one, so they are in no label. */
function labelled(names: readonly string[]): { files: SceneFile[]; strays: string[] } {
  const split = splitDates(names.map((name) => name.slice(0, -extname(name).length)));
  const isDated = split.filter(({ days }) => Number.isFinite(days)).length > names.length / 2;
  const all = split.map(({ days, rest }, index) => ({
    name: names[index],
    days: isDated ? days : Infinity,
    words: wordsOf(rest),
  }));
  const dated = all.filter(({ days }) => !Number.isNaN(days));
  const scenes = new Map<number, { files: number; counts: Map<string, number> }>();
  for (const { days, words } of dated) {
    const scene = scenes.get(days) ?? { files: 0, counts: new Map<string, number>() };
    for (const word of new Set(words)) scene.counts.set(word, (scene.counts.get(word) ?? 0) + 1);
    scenes.set(days, { ...scene, files: scene.files + 1 });
  }
  const telling = new Set(
    [...scenes.values()].flatMap(({ files, counts }) =>
      [...counts].flatMap(([word, count]) => (count < files ? word : [])),
    ),
  );
  const files = dated.map((file) => {
    const own = distinct(file.words.filter((word) => telling.has(word)));
    return { ...file, label: own.join('_'), layer: layerOf(own) };
  });
  // Beside measurements, a photograph's format holds only previews.
  const hasRasters = files.some(({ name, layer }) => layer === 'band' && sortOf(name) === 'raster');
  for (const file of files)
    if (hasRasters && file.layer === 'band' && sortOf(file.name) !== 'raster') file.layer = 'other';
  return { files, strays: all.flatMap(({ name, days }) => (Number.isNaN(days) ? name : [])) };
}

/** The files with this label, or else those with these words in their names, of which bands are preferred. */
function named(files: readonly SceneFile[], wanted: string, folder: string): SceneFile[] {
  const spelt = (words: readonly string[]): string => ` ${words.join(' ').toLowerCase()} `;
  const sought = spelt(wordsOf(wanted));
  const partial = files.filter(({ words }) => spelt(words).includes(sought));
  const found = [
    files.filter(({ label }) => label !== '' && spelt(wordsOf(label)) === sought),
    partial.filter(({ layer }) => layer === 'band'),
    partial,
  ].find(({ length }) => length > 0);
  if (found) return found;
  const listed = labelsOf(files).filter(Boolean).slice(0, 20).join(', ');
  throw new TctvError(
    'INVALID_OPTION',
    `No file in ${folder} has "${wanted}" in its name${listed && `. Its layers are ${listed}`}. Correct variable (--variable).`,
  );
}

function choose(files: readonly SceneFile[], { path, options }: Input): SceneFile[] {
  const { variable, keepNodata: isMask } = options;
  if (variable !== undefined)
    return distinct(variable.split(',').flatMap((it) => named(files, it, path)));
  const [bands, quality] = (['band', 'quality'] as const).map((layer) =>
    files.filter((it) => it.layer === layer),
  );
  if (!isMask || quality.length === 0) return bands.length > 0 ? bands : [...files];
  if (labelsOf(quality).length === 1) return quality;
  throw new TctvError(
    'AMBIGUOUS_FILE',
    `${path} holds several quality layers: ${labelsOf(quality).join(', ')}. Choose one with variable (--variable NAME).`,
  );
}

function leftOutWarnings(
  left: readonly SceneFile[],
  strays: readonly string[],
  { path, options }: Input,
): string[] {
  if (options.keepNodata ?? options.variable) return [];
  const quality = labelsOf(left.filter(({ layer }) => layer === 'quality'));
  const others = left
    .filter(({ layer }) => layer !== 'quality')
    .map(({ label, name }) => label || extname(name));
  const warnings: string[] = [];
  if (quality.length > 0 && !options.isMasked)
    warnings.push(
      `The quality layers in ${path} (${quality.join(', ')}) are neither bands nor applied. To mask by one, give the folder as the mask too, as in --missing ${path} --mask-variable ${quality[0]}.`,
    );
  if (others.length + strays.length > 0)
    warnings.push(
      `These files in ${path} are not taken for bands: ${distinct([...others, ...strays]).join(', ')}. To choose the bands, list them in variable (--variable B2,B3).`,
    );
  return warnings;
}

/** The file of each band and date. Throws unless there is exactly one of each. */
function tabulated(
  chosen: readonly SceneFile[],
  all: readonly SceneFile[],
  times: readonly number[],
  folder: string,
): string[] {
  const cells = new Map<string, string>();
  for (const { name, label, days } of chosen) {
    const twin = cells.get(`${label} ${days}`);
    if (twin !== undefined)
      throw new TctvError(
        'AMBIGUOUS_FILE',
        `${twin} and ${name} in ${folder} are the same band on the same date. Remove one.`,
      );
    cells.set(`${label} ${days}`, name);
  }
  return labelsOf(chosen).flatMap((label) =>
    times.map((days) => {
      const name = cells.get(`${label} ${days}`);
      if (name !== undefined) return name;
      const [like, beside] = [
        chosen.find((it) => it.label === label),
        all.find((it) => it.days === days),
      ];
      throw new TctvError(
        'AMBIGUOUS_FILE',
        `${folder} has no file like ${like?.name} for the date of ${join(folder, beside?.name ?? '')}. Add it, or move that date's files out, or list the bands that every date has in variable (--variable).`,
      );
    }),
  );
}

function isPlainSeries(
  files: readonly SceneFile[],
  times: readonly number[],
  { options }: Input,
): boolean {
  const [bands, quality] = (['band', 'quality'] as const).map((layer) =>
    files.filter((it) => it.layer === layer),
  );
  const hasRasters = files.some(({ name }) => sortOf(name) === 'raster');
  if (times.length === 1) {
    // A numbered series leaves out an unnumbered mask by itself, and may be frames or views.
    const kept = new Set(seriesIn(files.map(({ name }) => name)));
    return (
      !hasRasters ||
      bands.length === 0 ||
      !quality.some(({ name }) => options.keepNodata ?? kept.has(name))
    );
  }
  if (files.length === times.length) return true;
  const labels = labelsOf(bands);
  if (labels.length === 1 && quality.length > 0) return false;
  // Frames that were numbered afresh each day, or whose names seldom recur, are no bands.
  if (labels.every((label) => /^\d*$/.test(label)))
    return !hasRasters || bands.length !== labels.length * times.length;
  return bands.length < LEAST_RECURRENCE * labels.length;
}

/** Undefined where the names, which may each lie in a subfolder, are just those of a plain series. */
export function sortScenes(names: readonly string[], input: Input): Scenes | undefined {
  const { files, strays } = labelled(names);
  const times = distinct(files.map(({ days }) => days)).sort((a, b) => a - b);
  const isNested = names.some((name) => name.includes('/'));
  if (isNested && times[0] === Infinity) return undefined;
  if (!isNested && input.options.variable === undefined && isPlainSeries(files, times, input))
    return undefined;
  const chosen = choose(files, input);
  const taken = new Set(chosen);
  return {
    names: tabulated(chosen, files, times, input.path),
    bands: labelsOf(chosen),
    times: times.length > 1 ? times : undefined,
    warnings: leftOutWarnings(
      files.filter((file) => !taken.has(file)),
      strays,
      input,
    ),
  };
}

/** The names among these that reading would not take for bands. */
export function besideBands(names: readonly string[]): Set<string> {
  return new Set(
    labelled(names).files.flatMap(({ name, layer }) => (layer === 'band' ? [] : name)),
  );
}
