/** Runs the tutorial's commands, and writes what they print under each. */
import { execFileSync } from 'node:child_process';
import { readFile, symlink, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { DOCS } from '../pages/page.js';

/** A block of commands, and the block of output that follows it, if any does. */
const STEP = /^```sh\n([^`]*)```\n(\n```text\n[^`]*```\n)?/gm;

/** Leaves the tutorial's files in the folder. */
export async function runTutorial(folder: string): Promise<void> {
  const path = join(DOCS, 'tutorial.md');
  await symlink(join(DOCS, '../dist/cli/main.js'), join(folder, 'tctv'));
  const env = { ...process.env, PATH: folder + delimiter + process.env.PATH };
  const page = (await readFile(path, 'utf8')).replace(
    STEP,
    (step, commands: string, output?: string) => {
      const printed = execFileSync('bash', ['-ec', `exec 2>&1\n${commands}`], {
        cwd: folder,
        env,
        encoding: 'utf8',
      });
      if (output === undefined) return step;
      return `\`\`\`sh\n${commands}\`\`\`\n\n\`\`\`text\n${printed.replaceAll(`${folder}/`, '')}\`\`\`\n`;
    },
  );
  await writeFile(path, page);
}
