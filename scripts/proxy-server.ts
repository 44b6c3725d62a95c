/** A proxy between two ports of the loopback interface, which counts what passes and fails on request. */
import { once } from 'node:events';
import { createServer, request, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';

/** A status to answer with, or a way to fail. `lose` passes the request on, and drops its answer. */
export type Fault = number | 'drop' | 'hang' | 'stall' | 'cut' | 'lose' | 'no ranges';

export interface Proxy {
  url: string;
  /** Asked of each request. It may change the request's `url`. */
  fault: (request: IncomingMessage) => Fault | undefined | Promise<Fault | undefined>;
  /** Each request, with the bytes of its answer's body. */
  log: { method?: string; url: string; headers: IncomingMessage['headers']; bytes: number }[];
  stop(): Promise<void>;
}

export async function startProxy(upstream: string): Promise<Proxy> {
  const serve = async (asked: IncomingMessage, answer: ServerResponse): Promise<void> => {
    const fault = await proxy.fault(asked);
    const { method, url = '', headers } = asked;
    const entry = { method, url, headers: { ...headers }, bytes: 0 };
    proxy.log.push(entry);
    if (fault === 'hang') return;
    if (fault === 'drop') return void asked.socket.destroy();
    if (typeof fault === 'number')
      return void asked.resume().on('end', () => answer.writeHead(fault).end());
    if (fault === 'no ranges') delete headers.range;
    const onward = request(upstream, { method, path: url, headers }, (reply) => {
      reply.on('error', () => answer.destroy());
      if (fault === 'lose') return void reply.resume().on('end', () => answer.destroy());
      answer.writeHead(reply.statusCode ?? 500, reply.headers).on('close', () => reply.destroy());
      reply.on('data', (part: Buffer) => (entry.bytes += part.length));
      if (fault !== 'cut' && fault !== 'stall') return void reply.pipe(answer);
      answer.flushHeaders();
      reply.once('data', (part: Buffer) => answer.write(part.subarray(0, -1)));
      reply.on('end', () => fault === 'cut' && answer.socket?.end());
    });
    asked.on('error', () => onward.destroy()).pipe(onward.on('error', () => answer.destroy()));
  };
  const server = createServer((asked, answer) => void serve(asked, answer)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const proxy: Proxy = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    fault: () => undefined,
    log: [],
    async stop() {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
  return proxy;
}
