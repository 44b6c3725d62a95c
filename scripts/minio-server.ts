/** A real MinIO on the loopback interface, for the tests and the benchmark. scripts/setup.sh installs it. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { freePort } from './redis-server.js';

/** A program of the environment that scripts/setup.sh makes, or else the one on the path. */
export function storeTool(name: string): string {
  const own = fileURLToPath(new URL(`../build/store-tools/bin/${name}`, import.meta.url));
  return existsSync(own) ? own : name;
}

export function hasMinio(): boolean {
  return spawnSync(storeTool('minio'), ['--version']).status === 0;
}

export interface Minio {
  /** The variables that lead tctv to it. */
  environment: Record<
    `AWS_${'ENDPOINT_URL' | 'ACCESS_KEY_ID' | 'SECRET_ACCESS_KEY' | 'REGION'}`,
    string
  >;
  stop(): Promise<void>;
}

/** Starts a server that keeps its one bucket, `scenes`, in a folder. */
export async function startMinio(folder: string): Promise<Minio> {
  const address = `127.0.0.1:${await freePort()}`;
  const [user, password] = ['tester', 'only-for-loopback-4417'];
  await mkdir(join(folder, 'data', 'scenes'), { recursive: true });
  const settings = {
    MINIO_ROOT_USER: user,
    MINIO_ROOT_PASSWORD: password,
    MINIO_UPDATE: 'off',
    MINIO_BROWSER: 'off',
  };
  const words = [
    'server',
    join(folder, 'data'),
    '--address',
    address,
    '--certs-dir',
    join(folder, 'certs'),
    '--quiet',
  ];
  const server = spawn(storeTool('minio'), words, {
    env: { ...process.env, ...settings },
    stdio: 'ignore',
  });
  const closed = once(server, 'close');
  const isReady = (): Promise<boolean> =>
    fetch(`http://${address}/minio/health/cluster`).then(
      ({ ok }) => ok,
      () => false,
    );
  while (!(await isReady())) {
    if (server.exitCode !== null) throw new Error(`minio stopped with status ${server.exitCode}.`);
    await setTimeout(50);
  }
  return {
    environment: {
      AWS_ENDPOINT_URL: `http://${address}`,
      AWS_ACCESS_KEY_ID: user,
      AWS_SECRET_ACCESS_KEY: password,
      AWS_REGION: 'us-east-1',
    },
    async stop() {
      server.kill('SIGKILL');
      await closed;
    },
  };
}
