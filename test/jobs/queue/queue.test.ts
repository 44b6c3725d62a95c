import { execFileSync } from 'node:child_process';
import { mkdir, readdir, readFile } from 'node:fs/promises';
import { inspect } from 'node:util';
import { expect } from 'chai';
import { serveTiles } from '../../../lib/jobs/queue/worker.js';
import { expectBytes, expectRefusal, failureOf, prepareJob, recoverInTiles } from '../support.js';
import { solvedTiles, TILE_ENTRIES, TILES, undisturbed, until } from '../support.js';
import { useChildren, useFolder } from '../support.js';
import { freePort, startRedis } from '../../../scripts/redis-server.js';

const PASSWORD = 'open-sesame';

// An npz must be unpacked whole, so the submitter stages every tile. direct.test.ts has the other way.
describe('a job on workers', () => {
  const workers = [];
  let stopRedis;
  afterEach(async () => {
    await Promise.all(workers.splice(0).map((worker) => worker.stop()));
    await stopRedis();
  });
  const path = useFolder();
  const start = useChildren();
  let port;
  let options;
  let expected;

  async function launchRedis(...flags) {
    stopRedis = await startRedis(port, '--requirepass', PASSWORD, ...flags);
  }

  beforeEach(async () => {
    port = await freePort();
    await launchRedis();
    options = {
      ...(await prepareJob(path, 'in.npz')),
      redis: `redis://:${PASSWORD}@127.0.0.1:${port}`,
    };
    expected ??= await undisturbed(options);
  });

  const workerOptions = () => ({ redis: options.redis, root: path(), threads: 1 });

  async function startWorker(change = {}) {
    const controller = new AbortController();
    const log = [];
    const onEvent = ({ message }) => log.push(message);
    const served = serveTiles({
      ...workerOptions(),
      signal: controller.signal,
      onEvent,
      ...change,
    });
    const stop = () => (controller.abort(), served);
    workers.push({ stop });
    await Promise.race([served, until(() => log.length > 0)]);
    return { stop, log };
  }

  function askRedis(...command) {
    const env = { ...process.env, REDISCLI_AUTH: PASSWORD };
    const address = ['-h', '127.0.0.1', '-p', String(port)];
    return execFileSync('redis-cli', [...address, ...command], { env, encoding: 'utf8' }).trim();
  }

  it('gives the bytes of a local run, and leaves only the output', async () => {
    const pair = [await startWorker(), await startWorker()];
    const heard = [];
    const report = await recoverInTiles({ ...options, onProgress: (step) => heard.push(step) });
    await expectBytes(options.output, expected);
    expect(heard.at(-1)).to.include({ fraction: 1, tilesDone: TILES });
    expect(await readdir(path())).to.have.members(['in.npz', 'out.npy']);
    const { warnings } = await recoverInTiles({ ...options, redis: undefined, force: true });
    expect(report).to.deep.include({ tiles: TILES, warnings });
    const [first, second] = await Promise.all(pair.map((worker) => worker.stop()));
    expect(first.tiles + second.tiles).to.equal(TILES);
  });

  it('warns that its database has no worker, waits for one, and shows no password', async () => {
    await startWorker({ redis: `${options.redis}/1` });
    const warnings = [];
    const onWarning = (warning) => warnings.push(warning);
    const job = recoverInTiles({ ...options, job: path('job'), onWarning });
    await Promise.race([job, until(() => warnings.length > 0)]);
    expect(warnings[0]).to.match(/No worker.*tctv worker/);
    const { log } = await startWorker();
    const report = await job;
    await expectBytes(options.output, expected);
    const plan = await readFile(path('job', 'plan.json'), 'utf8');
    expect(JSON.stringify([warnings, report, log, plan])).not.to.include(PASSWORD);
    expect(await readdir(path('job', 'tiles'))).to.have.length(TILES);
  });

  it("has a killed worker's tile done by another", async () => {
    const job = recoverInTiles(options);
    const { ended } = start({ worker: workerOptions(), afterTiles: 2 });
    expect(await ended).to.include({ signal: 'SIGKILL' });
    expect(askRedis('llen', 'bull:tctv-tiles:active')).to.equal('1');
    const survivor = await startWorker();
    await job;
    await expectBytes(options.output, expected);
    expect(await survivor.stop()).to.eql({ tiles: TILES - 2 });
  });

  it('lets a worker finish its tile on SIGTERM', async () => {
    const job = recoverInTiles(options);
    const { status, log } = await start({
      worker: workerOptions(),
      afterTiles: 1,
      signal: 'SIGTERM',
    }).ended;
    expect(status, log).to.equal(0);
    expect(log).to.include('Served 2.');
    expect(await solvedTiles(`${options.output}.job`)).to.have.length(2);
    expect(askRedis('llen', 'bull:tctv-tiles:active')).to.equal('0');
    await startWorker();
    await job;
    await expectBytes(options.output, expected);
  });

  it('survives a Redis that is killed and comes back empty', async () => {
    const warnings = [];
    const job = recoverInTiles({ ...options, onWarning: (warning) => warnings.push(warning) });
    // The worker freezes in its third tile, so that Redis surely dies in mid-job.
    const worker = start({ worker: workerOptions(), afterTiles: 2, signal: 'SIGSTOP' });
    await until(() => worker.log().match(/Solved/g)?.length === 2);
    await stopRedis();
    await until(() => warnings.some((warning) => /stopped answering/.test(warning)));
    worker.child.kill('SIGCONT');
    await launchRedis();
    const thaw = setInterval(() => worker.child.kill('SIGCONT'), 100);
    await job.finally(() => clearInterval(thaw));
    await expectBytes(options.output, expected);
    expect(worker.log()).not.to.include(PASSWORD);
  });

  for (const [state, signal] of Object.entries({ dead: 'SIGKILL', frozen: 'SIGSTOP' })) {
    it(`lets a worker stop while Redis is ${state}`, async () => {
      const worker = start({ worker: workerOptions() });
      await until(() => askRedis('client', 'list').includes('cmd=bzpopmin'));
      await stopRedis(signal);
      if (state === 'dead') await until(() => worker.log().includes('ECONNREFUSED'));
      worker.child.kill('SIGTERM');
      expect(await worker.ended).to.include({ status: 0 });
    });
  }

  it('survives a submitter that is killed', async () => {
    const worker = await startWorker();
    const { ended } = start({ job: options, tileEntries: TILE_ENTRIES, afterTiles: 1 });
    expect(await ended).to.include({ signal: 'SIGKILL' });
    await recoverInTiles(options);
    await expectBytes(options.output, expected);
    expect(await worker.stop()).to.eql({ tiles: TILES });
  });

  it('withdraws its tiles on an abort, and can go on without workers', async () => {
    const stop = new AbortController();
    const job = recoverInTiles({ ...options, job: path('job'), signal: stop.signal });
    await until(() => askRedis('llen', 'bull:tctv-tiles:wait') === String(TILES));
    stop.abort('enough');
    expect(await failureOf(job)).to.equal('enough');
    await until(() => askRedis('llen', 'bull:tctv-tiles:wait') === '0');
    await recoverInTiles({ ...options, job: path('job'), redis: undefined });
    await expectBytes(options.output, expected);
  });

  it('fails with the cause of a tile that always fails, and then carries on', async () => {
    await mkdir(path('elsewhere'));
    const misplaced = await startWorker({ root: path('elsewhere') });
    await expectRefusal(recoverInTiles(options), 'JOB_FAILED', /Tile \d.*not inside.*elsewhere/);
    await misplaced.stop();
    await startWorker();
    await recoverInTiles(options);
    await expectBytes(options.output, expected);
  });

  it('fails at once with a wrong password, or without Redis', async () => {
    const redis = options.redis.replace(PASSWORD, 'not-it');
    const wrong = recoverInTiles({ ...options, redis });
    expect(inspect(await expectRefusal(wrong, 'QUEUE_UNREACHABLE', /WRONGPASS/))).not.to.include(
      'not-it',
    );
    await stopRedis();
    const absent = new RegExp(`Cannot reach Redis at redis://127.0.0.1:${port}`);
    await expectRefusal(recoverInTiles(options), 'QUEUE_UNREACHABLE', absent);
    await expectRefusal(serveTiles(workerOptions()), 'QUEUE_UNREACHABLE', absent);
    expect(await readdir(path())).to.eql(['in.npz']);
  });

  describe('with a managed Redis', () => {
    const asUser = (...rules) => {
      askRedis('acl', 'setuser', 'app', 'on', '>word', '~bull:*', '+@all', ...rules);
      options.redis = `redis://app:word@127.0.0.1:${port}`;
    };
    async function expectServed() {
      const { log } = await startWorker();
      await recoverInTiles(options);
      await expectBytes(options.output, expected);
      expect(log.join()).not.to.include('Carrying on');
    }

    it('is done for a user who may not run INFO', () => (asUser('-@dangerous'), expectServed()));

    it('is done in a cluster, given a node that does not hold the queue', async () => {
      const [other, bus, otherBus] = [await freePort(), await freePort(), await freePort()];
      const member = (name, own) => [
        '--cluster-enabled',
        'yes',
        '--cluster-config-file',
        path(name),
        '--cluster-port',
        own,
      ];
      await stopRedis();
      await launchRedis(...member('first.conf', bus));
      const stopOther = await startRedis(
        other,
        '--requirepass',
        PASSWORD,
        ...member('other.conf', otherBus),
      );
      try {
        askRedis('-p', other, 'cluster', 'addslotsrange', 0, 16383);
        askRedis('cluster', 'meet', '127.0.0.1', other, otherBus);
        await until(() =>
          [port, other].every((it) => askRedis('-p', it, 'cluster', 'info').includes('state:ok')),
        );
        await expectServed();
        await workers[0].stop();
      } finally {
        await stopOther();
      }
    });

    it('is refused at once, with the cause, by a replica or for a user without scripts', async () => {
      askRedis('replicaof', '127.0.0.1', await freePort());
      await expectRefusal(serveTiles(workerOptions()), 'QUEUE_UNREACHABLE', /READONLY.*primary/);
      asUser('-@scripting');
      await expectRefusal(recoverInTiles(options), 'QUEUE_UNREACHABLE', /NOPERM.*eval/);
    });

    for (const rule of ['-bzpopmin', '-rpoplpush']) {
      it(`ends a worker with the cause, under the rule ${rule}`, async () => {
        asUser(rule);
        await expectRefusal(
          serveTiles(workerOptions()),
          'QUEUE_UNREACHABLE',
          /refused a command.*(permission|can't run)/,
        );
      });
    }
  });

  it('gives up on a server that accepts the connection and never answers', async () => {
    await stopRedis('SIGSTOP');
    await expectRefusal(recoverInTiles(options), 'QUEUE_UNREACHABLE', /no answer/);
  });

  it('works over TLS, with a certificate that it trusts', async () => {
    const [key, certificate, tlsPort] = [
      path('key.pem'),
      path('certificate.pem'),
      await freePort(),
    ];
    const request =
      'req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
    execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', certificate], {
      stdio: 'ignore',
    });
    await stopRedis();
    const files = ['--tls-key-file', key, '--tls-cert-file', certificate];
    await launchRedis('--tls-port', tlsPort, '--tls-auth-clients', 'no', ...files);
    const redis = `rediss://:${PASSWORD}@127.0.0.1:${tlsPort}`;
    await expectRefusal(recoverInTiles({ ...options, redis }), 'QUEUE_UNREACHABLE', /certificate/);

    const trust = { NODE_EXTRA_CA_CERTS: certificate };
    start({ worker: { ...workerOptions(), redis } }, trust);
    const { status, log } = await start(
      { job: { ...options, redis }, tileEntries: TILE_ENTRIES },
      trust,
    ).ended;
    expect(status, log).to.equal(0);
    expect(JSON.parse(log).loadedQueue).to.equal(true);
    await expectBytes(options.output, expected);
  });
});
