import { readdir, utimes, writeFile } from 'node:fs/promises';
import { expect } from 'chai';
import { lockFolder } from '../../../lib/jobs/folder/lock.js';
import { expectRefusal, failureOf, useFolder } from '../support.js';

describe('the lock of a job folder', () => {
  const path = useFolder();
  const lockFromElsewhere = () =>
    writeFile(path('tctv-lock.4'), JSON.stringify({ machine: 'another machine', pid: 2 ** 22 }));

  it('keeps a second run out until it is given back', async () => {
    const unlock = await lockFolder(path());
    await expectRefusal(lockFolder(path()), 'JOB_BUSY');
    await unlock();
    await (
      await lockFolder(path())
    )();
    expect(await readdir(path())).to.eql([]);
  });

  it('respects a heartbeat from another machine, whatever its clock says', async () => {
    await lockFromElsewhere();
    let seconds = 1;
    const heartbeat = setInterval(() => utimes(path('tctv-lock.4'), seconds, seconds++), 50);
    await expectRefusal(
      lockFolder(path()).finally(() => clearInterval(heartbeat)),
      'JOB_BUSY',
    );
  });

  it('goes to just one contender when the heartbeat has stopped', async () => {
    await lockFromElsewhere();
    const attempts = await Promise.allSettled([1, 2, 3].map(() => lockFolder(path())));
    const outcomes = attempts.map(({ reason }) => reason?.code ?? 'locked');
    expect(outcomes.sort()).to.eql(['JOB_BUSY', 'JOB_BUSY', 'locked']);
    expect(await readdir(path())).to.eql(['tctv-lock.5']);
    await attempts.find(({ value }) => value).value();
  });

  it('stops waiting on an abort', async () => {
    await lockFromElsewhere();
    expect(await failureOf(lockFolder(path(), AbortSignal.abort('enough')))).to.equal('enough');
  });
});
