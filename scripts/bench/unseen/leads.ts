/** The leads on cases to which no constant was fitted, beside rivals that are run here. */
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { mean } from '../../../lib/core/statistics.js';
import * as ours from '../../../lib/index.js';
import { table } from '../../pages/page.js';
import { SHARED } from '../cases.js';
import { inFolder } from '../command.js';
import { bestRival, MOST_LEAD, readPair, scoreField, type FieldCase } from '../field.js';
import { beside, PYTHON } from '../processes.js';
import { signed } from '../speed.js';

type Listed = Omit<FieldCase, 'input' | 'truth'>;

const DATA: Partial<Record<ours.Kind, string>> = {
  image: 'photographs',
  hyperspectral: 'hyperspectral cubes',
  timeseries: 'time series',
};

export function unseen(): Promise<string> {
  return inFolder(async (folder) => {
    const scenes = [join(SHARED, 'scenes')].filter((path) => existsSync(path));
    const printed = execFileSync(PYTHON, ['-B', beside('unseen/untuned.py'), ...scenes], {
      cwd: folder,
      encoding: 'utf8',
      env: { ...process.env, PYTHONPATH: beside('whole') },
    });
    const [groups, rows] = [new Map<string, number[]>(), [] as string[][]];
    for (const listed of JSON.parse(printed) as Listed[]) {
      const one = { ...listed, ...(await readPair(folder, listed.name)) };
      const { tensor } = await ours[one.task](one.input, { kind: one.kind });
      const [{ psnr }, [rival, theirs] = ['', NaN]] = [
        scoreField(one, tensor.data),
        bestRival(one),
      ];
      const group = `${one.task === 'complete' ? 'gaps' : 'noise'} in ${DATA[one.kind]}`;
      groups.set(group, [...(groups.get(group) ?? []), Math.min(MOST_LEAD, psnr - theirs)]);
      rows.push([
        one.name,
        `${rival}, ${theirs.toFixed(2)} dB`,
        `${psnr.toFixed(2)} dB (${signed(psnr - theirs)})`,
      ]);
    }
    const summary = [...groups].map(([group, leads]) => [
      group,
      leads.length,
      ...[mean(leads), Math.min(...leads)].map(signed),
    ]);
    return [
      table(['lead on the best rival, dB', 'cases', 'mean', 'worst'], summary),
      table(['case', 'best rival', 'tctv'], rows),
    ].join('\n\n');
  });
}
