import { cp, mkdir, readFile, rename, symlink, truncate } from 'node:fs/promises';
import { expect } from 'chai';
import { readPlanFile, writePlanFile } from '../../../lib/jobs/folder/plan-file.js';
import { checkMessage } from '../../../lib/jobs/queue/message.js';
import { serveTile } from '../../../lib/jobs/queue/serve-tile.js';
import { expectRefusal, solvedTiles, useFolder } from '../support.js';

/** A job of two tiles: the first is solved, and message.json queues the second. */
const FIXTURE = new URL('../fixtures/format-1/', import.meta.url);

describe('a worker, given a message,', () => {
  const path = useFolder();
  let message;
  beforeEach(async () => {
    message = JSON.parse(await readFile(new URL('message.json', FIXTURE), 'utf8'));
    await cp(new URL('job', FIXTURE), path('root', 'job'), { recursive: true });
  });
  const serve = async (change = {}, memory = 1e9) =>
    serveTile(checkMessage({ ...message, ...change }), [path('root')], { threads: 1, memory });

  it('solves a tile of format 1 once, wherever the submitter mounts the folder', async () => {
    expect(await serve()).to.equal(path('root', 'job'));
    expect(await solvedTiles(path('root', 'job'))).to.have.length(2);
    expect(await serve()).to.equal(undefined);
  });

  it('refuses what is not a tile of the job', async () => {
    for (const change of [{ tile: -1 }, { tile: '1' }, { folder: 7 }, { version: undefined }]) {
      await expectRefusal(serve(change), 'INVALID_ARGUMENT', /not a tile/);
    }
    await expectRefusal(serve({ version: 3 }), 'JOB_MISMATCH', /Upgrade the worker/);
    await expectRefusal(serve({ tile: 2 }), 'INVALID_OPTION', /from 0 to 1/);
    await expectRefusal(serve({ job: 'another' }), 'FILE_NOT_FOUND');
  });

  it('refuses a plan that makes no sense', async () => {
    const { data, plan } = await readPlanFile(path('root', 'job'));
    const settings = { ...plan.settings, directions: [9] };
    for (const change of [{ settings }, { spans: plan.spans.with(1, [[0, 1e9]]) }]) {
      const { id } = await writePlanFile(path('root', 'job'), data, { ...plan, ...change });
      await expectRefusal(serve({ job: id }), 'INVALID_OPTION');
    }
  });

  it('refuses a plan of another revision of the models, and says why', async () => {
    const { data, plan } = await readPlanFile(path('root', 'job'));
    const { id } = await writePlanFile(path('root', 'job'), data, { ...plan, revision: 999 });
    await expectRefusal(serve({ job: id }), 'JOB_MISMATCH', /revision 999.*same release/);
    expect(await solvedTiles(path('root', 'job'))).to.have.length(1);
  });

  it('refuses a damaged input, and a tile too large for its memory', async () => {
    await expectRefusal(serve({}, 1e6), 'OUT_OF_MEMORY');
    await truncate(path('root', 'job', 'tiles', '000001.input'), 999);
    await expectRefusal(serve(), 'CORRUPT_FILE', /000001\.input/);
  });

  it('stays out of a folder outside its root', async () => {
    await rename(path('root', 'job'), path('outside'));
    await symlink(path('outside'), path('root', 'link'));
    await symlink(path(), path('root', 'up'));
    const root = path('root');
    for (const folder of [
      path('outside'),
      `${root}/../outside`,
      '../outside',
      `${root}/link`,
      `${root}/up/outside`,
    ]) {
      await expectRefusal(serve({ folder }), 'FILE_NOT_FOUND', /not inside the worker's root/);
    }
    expect(await solvedTiles(path('outside'))).to.have.length(1);
  });

  for (const [name, code] of [
    ['plan.json', 'FILE_NOT_FOUND'],
    ['tiles', 'CORRUPT_FILE'],
    ['tiles/000001.input', 'CORRUPT_FILE'],
  ]) {
    it(`does not follow a link in the place of ${name}`, async () => {
      await mkdir(path('outside'));
      await rename(path('root', 'job', name), path('outside', 'moved'));
      await symlink(path('outside', 'moved'), path('root', 'job', name));
      await expectRefusal(serve(), code, /link/);
      expect(await solvedTiles(path('root', 'job'))).to.have.length(1);
    });
  }
});
