/** A job or a worker in a process of its own, which can send itself a signal at an exact moment. */
import { createRequire } from 'node:module';
import { Bucket } from '../../lib/formats/storage/remote/bucket.js';
import { FolderTiles } from '../../lib/jobs/folder/folder-tiles.js';
import { runJob } from '../../lib/jobs/job.js';

const {
  job,
  tileEntries,
  worker,
  signal = 'SIGKILL',
  afterTiles,
  atPut,
} = JSON.parse(process.argv[2]);

// The signal comes just before a file of such a name is written.
if (atPut) {
  const { call } = Bucket.prototype;
  Bucket.prototype.call = function (path, request) {
    if (request.method === 'PUT' && new RegExp(atPut).test(path)) process.kill(process.pid, signal);
    return call.call(this, path, request);
  };
}

if (job) {
  const onProgress = ({ tilesDone }) => {
    if (tilesDone >= afterTiles) process.kill(process.pid, signal);
  };
  const before = process.memoryUsage.rss();
  let peak = before;
  setInterval(() => (peak = Math.max(peak, process.memoryUsage.rss())), 2).unref();
  await runJob({ ...job, onProgress }, tileEntries);
  const modules = Object.keys(createRequire(import.meta.url).cache);
  const loadedQueue = modules.some((path) => /bullmq|ioredis/.test(path));
  console.log(JSON.stringify({ growth: peak - before, loadedQueue }));
} else {
  // The signal comes in mid-tile: it has been taken from the queue, and not yet solved.
  const { readInput } = FolderTiles.prototype;
  let begun = 0;
  FolderTiles.prototype.readInput = function (tile) {
    if (begun++ === afterTiles) process.kill(process.pid, signal);
    return readInput.call(this, tile);
  };
  const stop = new AbortController();
  process.on('SIGTERM', () => stop.abort());
  const { serveTiles } = await import('../../lib/jobs/queue/worker.js');
  const onEvent = ({ message }) => console.log(message);
  const { tiles } = await serveTiles({ ...worker, signal: stop.signal, onEvent });
  console.log(`Served ${tiles}.`);
}
