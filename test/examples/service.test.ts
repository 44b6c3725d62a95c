import { once } from 'node:events';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { request } from 'node:http';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect } from 'chai';
import { createService } from '../../examples/service.js';
import { readTensor, writeTensor } from '../../lib/index.js';
import { smoothScene, useFolder, withGaps } from '../cli/support.js';

describe('the example service', () => {
  let server;
  let scratch;

  async function start(options = {}) {
    scratch = join(folder.path, 'scratch');
    await mkdir(scratch);
    server = createService({ scratch, ...options }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    return `http://127.0.0.1:${server.address().port}`;
  }

  async function upload(shape) {
    const path = join(folder.path, 'upload.npy');
    await writeTensor(path, withGaps(smoothScene(shape)));
    return readFile(path);
  }

  async function post(url, body) {
    const response = await fetch(url, { method: 'POST', body, duplex: 'half' });
    const lines = (await response.text()).trimEnd().split('\n');
    return { status: response.status, lines: lines.map((line) => JSON.parse(line)) };
  }

  async function untilRequestsAre(count) {
    while ((await readdir(scratch)).length !== count) await setTimeout(10);
  }

  afterEach(async () => {
    await untilRequestsAre(0);
    server.close();
    server.closeAllConnections();
  });
  // After the hook above, so that the folder outlives the requests.
  const folder = useFolder();

  it('streams progress, then the result, then the report', async () => {
    const { status, lines } = await post(
      `${await start()}/complete.npy`,
      await upload([24, 20, 5]),
    );
    expect(status).to.equal(200);
    expect(lines[0].progress).to.be.within(0, 1);
    expect(lines.at(-1).report.task).to.equal('complete');

    const pieces = lines.filter(({ data }) => data).map(({ data }) => Buffer.from(data, 'base64'));
    await writeFile(join(folder.path, 'result.npy'), pieces);
    const result = await readTensor(join(folder.path, 'result.npy'));
    expect(result.shape).to.deep.equal([24, 20, 5]);
    expect(result.data.every(Number.isFinite)).to.equal(true);
  });

  it('refuses an upload over the limit, whether or not its length is declared', async () => {
    const url = `${await start({ maxUploadBytes: 1000 })}/complete.npy`;
    const body = Buffer.alloc(1001);
    expect((await post(url, body)).status).to.equal(413);
    expect((await post(url, new Blob([body]).stream())).status).to.equal(413);
  });

  it('explains a bad file without showing its own folders', async () => {
    const { status, lines } = await post(`${await start()}/denoise.npy`, 'not an array');
    expect(status).to.equal(422);
    expect(lines[0].error.message).to.include('input.npy').and.not.include(scratch);
  });

  it('serves only its own routes', async () => {
    expect((await post(`${await start()}/complete.exe`, 'x')).status).to.equal(404);
  });

  it('turns requests away while it is full, and recovers when an uploader leaves', async () => {
    const url = `${await start({ maxRequests: 1 })}/complete.npy`;
    const stalled = request(url, { method: 'POST' }).on('error', () => {});
    stalled.write('x');
    await untilRequestsAre(1);
    expect((await post(url, 'x')).status).to.equal(503);

    stalled.destroy();
    await untilRequestsAre(0);
    expect((await post(url, await upload([12, 12]))).status).to.equal(200);
  });

  it('cancels the recovery when the client leaves', async () => {
    const url = `${await start()}/complete.npy`;
    const written = [];
    server.on('request', (_, response) => {
      const write = response.write.bind(response);
      response.write = (text) => written.push(JSON.parse(text)) && write(text);
    });
    const client = request(url, { method: 'POST' }).end(await upload([200, 200, 24]));
    await once(client, 'response');
    client.destroy();
    await untilRequestsAre(0);
    expect(written.at(-1).progress).to.be.below(1);
  });
});
