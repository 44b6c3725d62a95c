/** Recovers several inputs one by one into a folder, and carries on past those that fail. */
import { mkdir, readdir, stat } from 'node:fs/promises';
import { basename, join, resolve, sep } from 'node:path';
import { TctvError } from '../core/errors.js';
import { isGdalSidecar } from '../formats/carry/sidecars.js';
import { foreignByName, SIGNATURE_BYTES } from '../formats/common/foreign.js';
import { findHeader } from '../formats/common/header-pair.js';
import {
  descriptorFor,
  extensionOf,
  formatByExtension,
  formatBySignature,
} from '../formats/common/recognise.js';
import { NATURAL } from '../formats/folder/names.js';
import { checkAddress, isBucket, isRemote, shown, within } from '../formats/storage/address.js';
import { guarded } from '../formats/storage/failures.js';
import { Places } from '../formats/storage/places.js';
import { headOf } from '../formats/storage/store.js';
import type { FileOptions, FileReport } from '../jobs/options.js';
import { classify } from './failure.js';
import { interruptionSignal } from './interruption.js';
import { admitUrls, PIPE } from './pipes.js';
import { printResult, tell, warn, type JsonFlag } from './print.js';

type Options = Omit<FileOptions, 'input'>;

/** What each folder of masks holds. It is listed once, not for every input. */
type Listings = Map<string, string[]>;

const MASKS = ['observed', 'missing', 'leave'] as const;
const FOLDERS = ['output', 'outliers', 'uncertainty', 'report', 'job'] as const;

/** A store is one input, though it is a folder. */
async function isFolder(path: string): Promise<boolean> {
  if (descriptorFor(shown(path)).marks) return false;
  if (isBucket(path)) return path.endsWith('/') || !(await new Places().isEmpty(path));
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}

/** In a bucket, only those of files and stores. */
async function namesIn(folder: string): Promise<string[]> {
  if (!isBucket(folder)) return guarded('read', folder, undefined, () => readdir(folder));
  const names: string[] = [];
  for await (const { key, sort } of new Places().list(folder))
    if (sort === 'file' || descriptorFor(key).marks) names.push(key);
  return names;
}

function stemOf(path: string): string {
  const name = basename(shown(path));
  return name.slice(0, name.length - extensionOf(name).length);
}

/** The files of a folder that hold data. A header stands for its pair, and plain text is taken for notes. */
async function dataIn(folder: string): Promise<string[]> {
  const paths: string[] = [];
  for (const name of (await namesIn(folder)).sort(NATURAL.compare)) {
    const path = within(folder, name);
    const format = formatByExtension(name);
    const isData = format
      ? format !== 'folder' && extensionOf(name) !== '.txt'
      : foreignByName(name) !== undefined;
    if (!isData || name.startsWith('.') || (!isBucket(path) && (await isFolder(path)))) continue;
    if (format !== 'envi' || ((await findHeader(path)) ?? path) === path) paths.push(path);
  }
  return paths;
}

/** Names the files that hold data by their content, but whose names could not be those of outputs. */
async function passedOver(folder: string): Promise<string[]> {
  const names: string[] = [];
  for (const name of await readdir(folder)) {
    if (
      name.startsWith('.') ||
      (formatByExtension(name) ?? 'folder') !== 'folder' ||
      isGdalSidecar(name)
    )
      continue;
    const path = join(folder, name);
    const isFile = (await stat(path).catch(() => undefined))?.isFile();
    if (isFile && formatBySignature(await headOf(path, SIGNATURE_BYTES).catch(() => '')))
      names.push(path);
  }
  return names.map(
    (path) =>
      `${path} is passed over, as its extension names no format. Recover it by itself, with an output that has one.`,
  );
}

async function listInputs(
  given: readonly string[],
  each: boolean,
  options: Options,
): Promise<string[]> {
  const masks = MASKS.flatMap((name) =>
    typeof options[name] === 'string' ? resolve(options[name]) : [],
  );
  const inputs: string[] = [];
  for (const path of given) {
    const found =
      each && (await isFolder(path))
        ? (await dataIn(path)).filter((it) => !masks.includes(resolve(it)))
        : [path];
    if (found.length === 0)
      throw new TctvError(
        'FILE_NOT_FOUND',
        `${path} holds no file that tctv reads. Give the folder that holds them.`,
      );
    inputs.push(...found);
  }
  return inputs;
}

/** The input's own name, in a format that can be written. */
async function nameFor(input: string): Promise<string> {
  const name = basename(resolve(shown(input)));
  if (await isFolder(input)) return `${name}/`;
  const { writtenAs } = descriptorFor(name);
  return writtenAs ? stemOf(name) + writtenAs : name;
}

async function checkFolders(
  inputs: readonly string[],
  names: readonly string[],
  options: Options,
): Promise<void> {
  const refusal = (message: string): TctvError => new TctvError('INVALID_ARGUMENT', message);
  if ([...inputs, ...Object.values(options)].includes(PIPE))
    throw refusal('A pipe carries one array, so - cannot be used with several inputs. Give files.');
  const twin = names.findIndex((name, index) => names.indexOf(name) < index);
  if (twin >= 0)
    throw refusal(
      `${inputs[names.indexOf(names[twin])]} and ${inputs[twin]} would both be written as ${names[twin]}. Recover them into different folders.`,
    );
  for (const flag of FOLDERS) {
    const path = options[flag];
    if (path === undefined || path.endsWith('/') || path.endsWith(sep) || (await isFolder(path)))
      continue;
    if (/\.html?$/i.test(path) || (formatByExtension(path) ?? 'folder') !== 'folder')
      throw refusal(
        `With several inputs, --${flag} names a folder, such as ${stemOf(path)}/. There are too many arguments for the one file ${path}. A mask follows its flag, such as --missing.`,
      );
  }
}

/** A folder of masks has one for each input, under its name. Any other mask serves all. */
async function maskFor(input: string, mask: string, listings: Listings): Promise<string> {
  if (!(await isFolder(mask)) || (await isFolder(input))) return mask;
  const paths = listings.get(mask) ?? (await dataIn(mask));
  listings.set(mask, paths);
  const found = paths.filter((path) => stemOf(path) === stemOf(input));
  if (found.length === 1) return found[0];
  throw new TctvError(
    found.length > 1 ? 'AMBIGUOUS_FILE' : 'FILE_NOT_FOUND',
    `${mask} holds ${found.length} masks named ${stemOf(input)}. Give each input one mask of its own name.`,
  );
}

async function optionsFor(
  input: string,
  name: string,
  options: Options,
  listings: Listings,
): Promise<FileOptions> {
  const own: FileOptions = { ...options, input };
  const bare = name.replace(/\/$/, '');
  for (const flag of FOLDERS) {
    const folder = options[flag];
    if (folder !== undefined)
      own[flag] = within(
        folder,
        flag === 'report' ? `${bare}.html` : flag === 'job' ? `${bare}.job` : name,
      );
  }
  for (const flag of MASKS)
    if (typeof options[flag] === 'string')
      own[flag] = await maskFor(input, options[flag], listings);
  return own;
}

export async function recoverEach(
  given: readonly string[],
  { json, each = false, ...options }: Options & JsonFlag & { each?: boolean },
  recover: (options: FileOptions) => Promise<FileReport>,
): Promise<void> {
  const read = [...given, ...MASKS.map((flag) => options[flag])].filter(
    (it) => typeof it === 'string',
  );
  const folders = FOLDERS.flatMap((flag) => options[flag] ?? []);
  admitUrls([...read, ...folders]);
  for (const path of read) checkAddress(path, 'read');
  for (const path of folders) checkAddress(path, 'write');
  const inputs = await listInputs(given, each, options);
  const names = await Promise.all(inputs.map(nameFor));
  await checkFolders(inputs, names, options);
  for (const folder of folders.filter((it) => !isRemote(it)))
    await guarded('write', folder, undefined, () => mkdir(folder, { recursive: true }));

  const listings: Listings = new Map();
  const results: object[] = [];
  const warnings: string[] = [];
  for (const path of each ? given : [])
    if (!isRemote(path) && (await isFolder(path))) warnings.push(...(await passedOver(path)));
  warnings.forEach(warn);
  const failures: { input: string; status: number }[] = [];
  for (const [index, input] of inputs.entries()) {
    tell(`${index + 1} of ${inputs.length}: ${input}`);
    try {
      const own = await optionsFor(input, names[index], options, listings);
      const report = await recover(own);
      results.push({ input, output: own.output, ...report });
      warnings.push(...report.warnings.map((warning) => `${input}: ${warning}`));
    } catch (error) {
      interruptionSignal().throwIfAborted();
      const { status, code, message } = classify(error);
      tell(`error: ${message}`);
      results.push({ input, error: { code, message } });
      failures.push({ input, status });
    }
  }
  const recovered = inputs.length - failures.length;
  printResult({ json }, { recovered, failed: failures.length, results, warnings }, [
    `Recovered ${recovered} of ${inputs.length} into ${options.output}.`,
    ...failures.map(({ input }) => `Failed: ${input}`),
  ]);
  // Status 2 says that other input would mend everything.
  if (failures.length > 0) process.exitCode = Math.min(...failures.map(({ status }) => status));
}
