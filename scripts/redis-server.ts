/** A real redis-server on the loopback interface, for the tests and the benchmark. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Starts a server that keeps nothing on disk. Resolves to a function that kills it, or freezes it. */
export async function startRedis(
  port: number,
  ...flags: (string | number)[]
): Promise<(signal?: 'SIGKILL' | 'SIGSTOP') => Promise<void>> {
  const common = ['--bind', '127.0.0.1', '--port', port, '--save', '', '--dir', tmpdir()];
  const server = spawn('redis-server', [...common, ...flags].map(String));
  const closed = once(server, 'close');
  let log = '';
  await new Promise<void>((resolve, reject) => {
    server.stdout.on('data', (text) => {
      log += String(text);
      if (log.includes('Ready to accept')) resolve();
    });
    closed.then(() => reject(new Error(`redis-server stopped: ${log}`)), reject);
  });
  return async (signal = 'SIGKILL') => {
    server.kill(signal);
    if (signal === 'SIGKILL') await closed;
  };
}
