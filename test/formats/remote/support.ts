/** Servers of the tests' own, on the loopback interface. Nothing here reaches any other. */
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Places } from '../../../lib/formats/storage/places.js';
import { PATIENCE } from '../../../lib/formats/storage/remote/request.js';
import { hasMinio, startMinio } from '../../../scripts/minio-server.js';
import { startProxy } from '../../../scripts/proxy-server.js';
import { needs } from '../../tools.js';

export const REMOTE = { allowRemote: true };

/** Shortens the pauses between tries. */
export function useImpatience() {
  const usual = { ...PATIENCE };
  beforeEach(() => Object.assign(PATIENCE, { pauseMilliseconds: 1 }));
  afterEach(() => Object.assign(PATIENCE, usual));
}

export async function listen(handler, tls = undefined) {
  const server = tls ? createSecureServer(tls, handler) : createServer(handler);
  server.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const stop = () => (server.closeAllConnections(), once(server.close(), 'close'));
  return { url: `http${tls ? 's' : ''}://127.0.0.1:${server.address().port}`, stop };
}

export function serveFile(folder, { url, headers }, answer) {
  const path = join(folder, decodeURIComponent(url.split('?')[0]));
  const status = statSync(path, { throwIfNoEntry: false });
  if (!status?.isFile()) return answer.writeHead(status ? 403 : 404).end();
  const whole = readFileSync(path);
  const [range, first, last] = /^bytes=(\d*)-(\d+)$/.exec(headers.range ?? '') ?? [];
  const start = !range ? 0 : first ? Number(first) : Math.max(0, whole.length - last);
  const body = whole.subarray(start, first ? Number(last) + 1 : undefined);
  const extent = range && {
    'content-range': `bytes ${start}-${start + body.length - 1}/${whole.length}`,
  };
  answer
    .writeHead(range ? 206 : 200, {
      ...extent,
      etag: `"${status.mtimeMs}"`,
      'content-length': body.length,
    })
    .end(body);
}

/** Serves each test's folder through a proxy. */
export function useWeb(file) {
  const web = { proxy: undefined, url: (name) => `${web.proxy.url}/${name}` };
  let server;
  before(async () => {
    server = await listen((asked, answer) => serveFile(file(), asked, answer));
  });
  beforeEach(async () => (web.proxy = await startProxy(server.url)));
  afterEach(() => web.proxy.stop());
  after(() => server.stop());
  return web;
}

/** Leads this process and its children to a MinIO, through a proxy. Each test has a folder of its own in the bucket. */
export function useBucket() {
  needs('MinIO', hasMinio);
  const places = () => new Places();
  let [folder, minio, count] = [undefined, undefined, 0];
  const bucket = {
    proxy: undefined,
    url: (...names) => [`s3://scenes/${count}`, ...names].join('/'),
    put: (name, bytes) => places().put(bucket.url(name), [Buffer.from(bytes)]),
    read: async (name) => (await places().read(bucket.url(name)))?.bytes,
    async keys(...names) {
      const keys = [];
      for await (const { key } of places().list(bucket.url(...names), true)) keys.push(key);
      return keys.sort();
    },
  };
  const usual = { ...process.env };
  const reset = (variables) => {
    for (const name of Object.keys(process.env))
      if (name.startsWith('AWS_')) Reflect.deleteProperty(process.env, name);
    for (const [name, value] of Object.entries(variables))
      if (name.startsWith('AWS_')) process.env[name] = value;
  };
  before(
    async () => (minio = await startMinio((folder = mkdtempSync(join(tmpdir(), 'tctv-minio-'))))),
  );
  beforeEach(async () => {
    count++;
    bucket.proxy = await startProxy(minio.environment.AWS_ENDPOINT_URL);
    const none = join(folder, 'none');
    reset({
      ...minio.environment,
      AWS_ENDPOINT_URL: bucket.proxy.url,
      AWS_SHARED_CREDENTIALS_FILE: none,
      AWS_CONFIG_FILE: none,
    });
  });
  afterEach(() => bucket.proxy.stop());
  after(async () => {
    reset(usual);
    await minio?.stop();
    if (folder) rmSync(folder, { recursive: true });
  });
  return bucket;
}

/** The bytes that have been fetched of the files whose URLs match. */
export function fetched({ log }, pattern) {
  return log.reduce(
    (sum, { method, url, bytes }) => sum + (method === 'GET' && pattern.test(url) ? bytes : 0),
    0,
  );
}

/** Fails each distinct request once in every one of these ways, and then lets it pass. */
export function inTurn(faults) {
  const tries = new Map();
  return ({ method, url, headers }) => {
    const key = `${method} ${url} ${headers.range}`;
    tries.set(key, (tries.get(key) ?? -1) + 1);
    return faults[tries.get(key) % (faults.length + 1)];
  };
}
