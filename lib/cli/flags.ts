/** Turns the text of flags into values. Whether a value makes sense is for the library to say. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { KINDS } from '../core/tensor.js';
import { DTYPES } from '../formats/storage/numbers.js';

export function parseNumber(text: string): number {
  const value = Number(text.replace(/^([+-]?)inf$/i, '$1Infinity'));
  if (text.trim() === '' || (Number.isNaN(value) && !/^nan$/i.test(text))) {
    throw new InvalidArgumentError('Give a number, such as 3, 0.25 or 1e-6.');
  }
  return value;
}

export function parseNumberList(text: string): number[] {
  return text.split(',').map(parseNumber);
}

export function parseAxisList(text: string): number[] {
  if (!/^\s*\d+(\s*,\s*\d+)*\s*$/.test(text)) {
    throw new InvalidArgumentError('Give axes counted from 0, with commas between, such as 0,1,3.');
  }
  return text.split(',').map(Number);
}

/** The most bands that a range may span, which keeps a typing error from filling the memory. */
const LONGEST_RANGE = 1 << 20;

/** Whole numbers and ranges of them, or none. */
export function parseRanges(text: string): number[] {
  if (text.trim() === 'none') return [];
  return text.split(',').flatMap((part) => {
    const ends = /^\s*(\d+)\s*(?:[-–]\s*(\d+)\s*)?$/.exec(part);
    const [first, last] = [Number(ends?.[1]), Number(ends?.[2] ?? ends?.[1])];
    if (!(first <= last && last - first < LONGEST_RANGE))
      throw new InvalidArgumentError('Give numbers counted from 0, such as 20-26,47, or none.');
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  });
}

export function parseBytes(text: string): number {
  const match = /^(\d+\.?\d*|\.\d+)\s*(?:([KMGT])i?)?B?$/i.exec(text.trim());
  if (!match) throw new InvalidArgumentError('Give a size, such as 512M or 1.5G.');
  const [, amount, unit = ' '] = match;
  return Math.round(Number(amount) * 1024 ** ' KMGT'.indexOf(unit.toUpperCase()));
}

export function choiceFlag(flag: string, description: string, choices: readonly string[]): Option {
  return new Option(flag, description).choices(choices);
}

export function kindFlag(): Option {
  return choiceFlag('--kind <kind>', 'what the axes mean, if not as guessed', KINDS);
}

export function variableFlag(): Option {
  return new Option(
    '--variable <name>',
    'the array to read from an npz, MAT, NetCDF, HDF5 or Zarr file, or the bands of a folder',
  );
}

export function dtypeFlag(): Option {
  return choiceFlag('--dtype <type>', "the output's number type, instead of the input's", DTYPES);
}

export function forceFlag(): Option {
  return new Option('--force', 'replace files that exist');
}

export function threadsFlag(): Option {
  const description = 'the most threads to use (default: every core)';
  return new Option('--threads <count>', description).argParser(parseNumber);
}

export function memoryFlag(): Option {
  const description =
    "a cap on the process's memory, such as 512M (default: half of what there is)";
  return new Option('--memory <size>', description).argParser(parseBytes);
}

/** The closing section of a help text. */
export function examples(...commands: string[]): string {
  return ['\nExamples:', ...commands.map((command) => `  tctv ${command}`)].join('\n');
}

/** The last flags and the examples of a command that reads one file and writes another. */
export function rewriting(command: Command, ...uses: string[]): Command {
  for (const flag of [variableFlag(), dtypeFlag(), forceFlag()]) command.addOption(flag);
  return command.addHelpText('after', examples(...uses));
}
