/** The path `-`: an npy on standard input or output. It passes through a folder that is then removed. */
import { createReadStream, createWriteStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { TctvError } from '../core/errors.js';
import { allowRemoteAlways, shown } from '../formats/storage/address.js';
import { interruptionSignal } from './interruption.js';
import { callPaths, reserveStandardOutput, type JsonFlag } from './print.js';

export const PIPE = '-';

const READ = ['input', 'truth', 'observed', 'missing', 'leave'];
const WRITTEN = ['output', 'outliers', 'uncertainty', 'mask'];

function usage(message: string): TctvError {
  return new TctvError('INVALID_ARGUMENT', message);
}

/** One npy. A writer that keeps the pipe open after it is not waited for. */
async function* arrayIn(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const [{ layoutOf, parseHeader, MAX_HEADER_BYTES }, { endOf }] = await Promise.all([
    import('../formats/numpy/npy.js'),
    import('../formats/storage/raw-array.js'),
  ]);
  let head = Buffer.alloc(0);
  let [count, total] = [0, Infinity];
  for await (const chunk of stream) {
    if (total === Infinity) {
      head = Buffer.concat([head, chunk]);
      if (!'\x93NUMPY'.startsWith(head.toString('latin1', 0, 6)))
        throw new TctvError(
          'UNSUPPORTED_FORMAT',
          'Standard input is not an npy. Send one, as numpy.save writes it, or give a file.',
        );
      // The header ends with its only newline, after a length that may look like one.
      if (head.includes('\n', 12) || head.length > MAX_HEADER_BYTES)
        total = endOf(layoutOf(parseHeader(head, 'standard input'), 'standard input'));
    }
    yield chunk;
    if ((count += chunk.length) >= total) return;
  }
  if (count === 0)
    throw usage('Standard input is empty. Send an npy, as numpy.save writes it, or give a file.');
}

function checkPipes(
  reads: readonly string[],
  writes: readonly string[],
  { json, redis, job }: JsonFlag & Record<string, unknown>,
): void {
  const twice = [reads, writes].find((names) => names.length > 1);
  if (twice)
    throw usage(
      `Both ${twice.join(' and ')} are -, but a pipe carries one array. Give a file for one of them.`,
    );
  if (reads.length > 0 && process.stdin.isTTY)
    throw usage('Standard input is a terminal. Pipe an npy into it, or give a file.');
  if (writes.length === 0) return;
  if (process.stdout.isTTY)
    throw usage(
      'Standard output is a terminal, which cannot show an npy. Pipe it into a program, or give a file.',
    );
  if (json)
    throw usage(
      'Standard output cannot carry both the npy and --json. Leave one out; the summary and the warnings go to standard error.',
    );
  if (redis && !job)
    throw usage('With - as the output, --redis needs --job: a folder that the workers share.');
}

/** Lets the command open URLs, and keeps their queries out of all that it prints. Gives the names for `callPaths`. */
export function admitUrls(paths: readonly unknown[]): Record<string, string> {
  allowRemoteAlways();
  const secret = paths.filter(
    (path): path is string => typeof path === 'string' && shown(path) !== path,
  );
  const names = Object.fromEntries(secret.map((path) => [path, shown(path)]));
  callPaths(names);
  return names;
}

/** Runs `work` with a file in the place of each `-` among the paths. What is printed names the pipes. */
export async function withPipes<Paths extends object>(
  paths: Paths,
  work: (paths: Paths) => Promise<void>,
): Promise<void> {
  const given = paths as Record<string, unknown>;
  const urls = admitUrls([...READ, ...WRITTEN].map((name) => given[name]));
  const [reads, writes] = [READ, WRITTEN].map((names) =>
    names.filter((name) => given[name] === PIPE),
  );
  if (reads.length + writes.length === 0) return work(paths);
  checkPipes(reads, writes, given);
  const { guarded } = await import('../formats/storage/failures.js');
  const signal = interruptionSignal();
  const folder = await guarded('write', tmpdir(), signal, () =>
    Promise.resolve(mkdtempSync(join(tmpdir(), 'tctv-'))),
  );
  // A second Ctrl-C ends the process at once.
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const [incoming, outgoing] = ['input', 'output'].map((name) => join(folder, `${name}.npy`));
  callPaths({ ...urls, [incoming]: 'standard input', [outgoing]: 'standard output' });
  if (writes.length > 0) reserveStandardOutput();
  if (reads.length > 0)
    await guarded('write', incoming, signal, () =>
      pipeline(process.stdin, arrayIn, createWriteStream(incoming), { signal }),
    );
  await work({
    ...paths,
    ...Object.fromEntries([
      ...reads.map((name) => [name, incoming]),
      ...writes.map((name) => [name, outgoing]),
    ]),
  } as Paths);
  if (writes.length > 0)
    await guarded('write', outgoing, signal, () =>
      pipeline(createReadStream(outgoing), process.stdout, { signal, end: false }),
    );
}
