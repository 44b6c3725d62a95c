import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { serveTiles } from '../../../lib/jobs/queue/worker.js';
import { freePort, startRedis } from '../../../scripts/redis-server.js';
import { writeTensor, readTensor } from '../../../lib/formats/index.js';
import { writeStore, zarray } from '../../formats/zarr/support.js';
import { until } from '../support.js';

/** Gives each test a Redis, and starts workers in this process. */
export function useQueue() {
  const workers = [];
  let stopRedis;
  const queue = {
    port: 0,
    redis: '',
    /** What all the workers have said. */
    log: [],
    count: (pattern) => queue.log.filter((line) => pattern.test(line)).length,
    async startWorker(root, change = {}) {
      const controller = new AbortController();
      const before = queue.log.length;
      const onEvent = ({ message }) => queue.log.push(message);
      const served = serveTiles({
        redis: queue.redis,
        root,
        threads: 1,
        signal: controller.signal,
        onEvent,
        ...change,
      });
      const stop = () => (controller.abort(), served);
      workers.push(stop);
      await Promise.race([served, until(() => queue.log.length > before)]);
      return stop;
    },
  };
  beforeEach(async () => {
    queue.port = await freePort();
    stopRedis = await startRedis(queue.port);
    Object.assign(queue, { redis: `redis://127.0.0.1:${queue.port}`, log: [] });
  });
  afterEach(async () => {
    await Promise.allSettled(workers.splice(0).map((stop) => stop()));
    await stopRedis();
  });
  return queue;
}

/** A store of float32 in chunks of 8 × 8 × 2, which is an array of xarray's if it has `attributes`. */
export async function writeChunked(path, { data, shape }, attributes = {}) {
  const compressor = { id: 'blosc' };
  const chunks = shape.map((length) => (length > 8 ? 8 : 2));
  writeStore(path, {
    '.zarray': zarray(shape, chunks, { dtype: '<f4', fill_value: 'NaN', compressor }),
    '.zattrs': attributes,
  });
  const empty = await readTensor(path, {});
  await writeTensor(path, { ...empty, data });
}

/** The bytes of each file in a folder, or of one file. */
export function contentsOf(path) {
  if (statSync(path).isFile()) return readFileSync(path);
  const names = readdirSync(path, { recursive: true }).filter((name) =>
    statSync(join(path, name)).isFile(),
  );
  return Object.fromEntries(
    names.map((name) => [name.replaceAll('\\', '/'), readFileSync(join(path, name))]),
  );
}
