/** The flags of `complete` and `denoise`, by the groups of their help. Each is the option of `recoverFile` of the same name. */
import { Option } from 'commander';
import type { Task } from '../models/problem.js';
import { EFFORTS, MODELS, PRECISIONS, SCALES, SCHEDULES } from '../recovery/request/options.js';
import {
  choiceFlag,
  dtypeFlag,
  forceFlag,
  kindFlag,
  memoryFlag,
  parseAxisList,
  parseNumber,
  parseNumberList,
  parseRanges,
  threadsFlag,
  variableFlag,
} from './flags.js';

function flag(name: string, description: string, parse?: (text: string) => unknown): Option {
  const option = new Option(name, description);
  return parse ? option.argParser(parse) : option;
}

/** A name, or the files that hold the matrices. */
function parseTransform(text: string): string | string[] {
  return text.includes('.') ? text.split(',') : text;
}

function parseWords(text: string): string[] {
  return text.split(',').map((word) => word.trim());
}

export function recoveryFlags(task: Task): Record<string, Option[]> {
  // The other command still takes the flag, so that the library can say why it has no use there.
  const onlyFor = (own: Task, option: Option): Option => option.hideHelp(own !== task);
  return {
    'What to write:': [
      flag(
        '-o, --output <file>',
        'the result, in the format that its extension names; a folder for several inputs; - for standard output',
      ).makeOptionMandatory(),
      flag('--report <file.html>', 'a page that shows what was done'),
      onlyFor('complete', flag('--uncertainty <file>', 'the error to expect of each filled value')),
      ...(task === 'denoise'
        ? [flag('--outliers <file>', 'what was taken off each outlier, and zero elsewhere')]
        : []),
      dtypeFlag(),
      forceFlag(),
    ],
    'Where the gaps are:': [
      flag(
        '--missing <file>',
        'a mask that is not zero at the gaps, or "alpha" for the transparent pixels',
      ),
      flag('--observed <file>', 'a mask that is zero at the gaps'),
      flag(
        '--nodata <value>',
        "the number that marks a gap (default: the file's own)",
        parseNumber,
      ),
      flag(
        '--mask-variable <name>',
        "the array or layer to take from the mask's file or folder, which may be the input",
      ),
      flag(
        '--mask-bits <bits>',
        'for a quality band: only these bits count, such as 3,4',
        parseRanges,
      ),
      flag(
        '--mask-values <values>',
        'for a map of classes: only these values count, such as 4,5,6',
        parseNumberList,
      ),
      flag('--grow <pixels>', 'also replace what lies within so many pixels of a gap', parseNumber),
    ],
    'What to leave as it is:': [
      flag(
        '--leave <file>',
        'a mask of pixels to copy unchanged, such as land; "unobserved" for those that are missing in every slice; "outside" for a no-data border; or "alpha"',
      ),
      flag(
        '--bad-bands <bands>',
        "bands to copy unchanged, such as 20-26,47, or none (default: the file's list)",
        parseRanges,
      ),
      flag(
        '--max-distance <pixels>',
        'do not fill a gap that is farther than this from every observation',
        parseNumber,
      ),
    ],
    'What the data is:': [
      kindFlag(),
      variableFlag(),
      flag('--axes <names>', "the file's order of axes, such as bands,rows,columns"),
      flag('--each', "a folder's files are unrelated: repair them one by one"),
      flag(
        '--wavelengths <numbers>',
        "a number for each band (default: the file's)",
        parseNumberList,
      ),
      flag(
        '--times <numbers>',
        "a number for each date, such as 0,10,21 (default: the file's)",
        parseNumberList,
      ),
      flag(
        '--period <length>',
        'the length of the seasonal cycle, in the units of the times, or 0 for none (default: found)',
        parseNumber,
      ),
      flag(
        '--wrap <axes>',
        "axes whose two ends meet, or none (default: a global file's longitude)",
        parseRanges,
      ),
    ],
    'How to repair it:': [
      choiceFlag(
        '--effort <effort>',
        'fast is about as quick as the simplest tools; best may take ten times as long as normal',
        EFFORTS,
      ),
      onlyFor(
        'denoise',
        flag(
          '--remove <kinds>',
          'some of noise,outliers,stripes; naming a kind also removes its doubtful cases (default: all that are found)',
          parseWords,
        ),
      ),
      onlyFor(
        'denoise',
        flag(
          '--noise <deviation>',
          "the noise's standard deviation (default: measured)",
          parseNumber,
        ),
      ),
      flag(
        '--range <low,high>',
        'bounds on every value that is changed, such as 0,inf',
        parseNumberList,
      ),
      choiceFlag(
        '--scale <scale>',
        `work on the values or on their logarithms (default: ${task === 'complete' ? 'the better' : 'linear'})`,
        SCALES,
      ),
    ],
    'Large jobs:': [
      threadsFlag(),
      memoryFlag(),
      flag('--job <folder>', 'keep finished tiles there, so that the same command resumes'),
      flag('--redis <url>', 'hand the work to other machines, through this Redis server'),
    ],
    "The paper's models and the solver (seldom needed):": [
      choiceFlag('--model <model>', "adaptive by default; tctv is the paper's", MODELS),
      flag(
        '--tiled',
        'cut tctv, tnn or tnn-tv into tiles: fixed memory, and nearly the same result',
      ),
      flag(
        '--directions <axes>',
        'the axes along which the data is smooth, such as 0,1,3',
        parseAxisList,
      ),
      flag(
        '--transform <name>',
        'dft, dct, or a file with an orthogonal matrix for each trailing axis, such as a.npy,b.npy',
        parseTransform,
      ),
      onlyFor('denoise', flag('--lambda <weight>', 'the larger, the fewer outliers', parseNumber)),
      flag('--alpha <weight>', 'the weight of total variation in tnn-tv', parseNumber),
      flag('--tolerance <residual>', 'the relative residual at which to stop', parseNumber),
      flag('--max-iterations <count>', 'the most iterations to run', parseNumber),
      choiceFlag(
        '--precision <precision>',
        'single by default, where the tolerance allows',
        PRECISIONS,
      ),
      choiceFlag(
        '--schedule <schedule>',
        "fast by default, or the paper's own iteration",
        SCHEDULES,
      ),
    ],
  };
}
