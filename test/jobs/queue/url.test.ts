import { inspect } from 'node:util';
import { expect } from 'chai';
import { describeRedisError, parseRedisUrl } from '../../../lib/jobs/queue/url.js';

describe('a Redis URL', () => {
  it('is split into its parts, with a label that has no credentials', () => {
    expect(parseRedisUrl('REDISS://ann:s%2Fcret@queue.example:6380/2')).to.eql({
      label: 'rediss://queue.example:6380/2',
      host: 'queue.example',
      port: 6380,
      db: 2,
      username: 'ann',
      password: 's/cret',
      tls: { servername: 'queue.example' },
    });
    expect(parseRedisUrl('redis://[::1]')).to.include({ host: '::1', port: 6379, tls: undefined });
  });

  it('is never quoted when it is malformed', () => {
    for (const url of [
      'redis://:secret@',
      'redis://ann:12/secret@host',
      'redis://ann:1#secret@host',
      'redis://:secret%@host',
      'redis://host?password=secret',
      'http://:secret@host',
      'ann:secret@host:6379',
    ]) {
      expect(() => parseRedisUrl(url), url)
        .to.throw(/Expected redis:/)
        .that.satisfies((error) => !inspect(error).includes('secret'));
    }
  });

  it('loses its password in what a server says', () => {
    const error = new Error("unknown command 'hello', with args beginning with: 'secret'");
    expect(describeRedisError(error, parseRedisUrl('redis://:secret@host'))).to.match(/'\*\*\*'$/);
  });
});
