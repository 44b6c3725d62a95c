/** Objects in S3, and in the stores that speak its protocol. */
import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { AwsV4Signer } from 'aws4fetch';
import { TctvError } from '../../../core/errors.js';
import { elementsIn, readXml, textIn, type Document } from '../../common/xml.js';
import { splitBucket } from '../address.js';
import { Refused } from '../failures.js';
import { SMALL_BYTES } from '../store.js';
import type { Listed } from '../volume.js';
import { findAccount, REGION, urlOf, type Account } from './account.js';
import { bodyOf, Passing, persist, send } from './request.js';
import { Remote, stampOf } from './web.js';

export interface Call {
  method: 'GET' | 'PUT' | 'POST' | 'DELETE';
  /** The object's own, unless another is given. */
  key?: string;
  query?: Record<string, string>;
  headers?: Record<string, string>;
  body?: readonly Uint8Array[];
  /** The codes of errors that are an answer. */
  expects?: RegExp;
}

export interface Reply {
  /** One of those that the call expects. */
  error?: string;
  stamp: string;
  document?: Document;
}

/** The keys are looked up again after so long, since a tool may renew the file while a job runs. */
const ACCOUNT_MILLISECONDS = 60_000;

/** The regions that buckets have named as their own, by endpoint and bucket. */
const regions = new Map<string, string>();

/** S3 gives these with a status that would otherwise be final. */
const PASSING_ERRORS =
  /^(RequestTimeout|BadDigest|IncompleteBody|InternalError|SlowDown|OperationAborted|ConditionalRequestConflict)$/;

const KEY_ERRORS = /Signature|AccessKey|Token|Authorization/;

function refusal({ method }: Call, path: string, status: number, code: string): TctvError {
  const cannot = `Cannot ${method === 'GET' ? 'read' : 'write'} ${path}`;
  if (code === 'NoSuchBucket')
    return new TctvError(
      method === 'GET' ? 'FILE_NOT_FOUND' : 'CANNOT_WRITE',
      `${cannot}: there is no such bucket. Check its name and AWS_ENDPOINT_URL, or create it.`,
    );
  if (/StorageFull|Quota/.test(code))
    return new TctvError('DISK_FULL', `${cannot}: the bucket is full (${code}). Free some space.`);
  const remedy = KEY_ERRORS.test(code)
    ? 'Check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_SESSION_TOKEN, or the profile'
    : code === 'RequestTimeTooSkewed'
      ? "Set this machine's clock"
      : status === 403
        ? 'Check the name, and the rights of the keys'
        : 'Check AWS_ENDPOINT_URL and AWS_REGION';
  const isDenied = status === 401 || status === 403 || KEY_ERRORS.test(code);
  return new (code === 'AccessDenied' ? Refused : TctvError)(
    isDenied ? 'ACCESS_DENIED' : 'IO_FAILED',
    `${cannot}: the server refuses (${code || `status ${status}`}). ${remedy}.`,
  );
}

async function documentOf(answer: IncomingMessage, path: string): Promise<Document | undefined> {
  return readXml(String(await bodyOf(answer, SMALL_BYTES, path)));
}

/** Only the code of an error is ever shown. The rest may quote the request, with its token. */
function errorIn(document?: Document): string {
  const code = document?.documentElement?.localName === 'Error' && textIn(document, 'Code');
  return code && /^[\w.]{1,64}$/.test(code) ? code : '';
}

export class Bucket extends Remote {
  private account?: { found: Promise<Account>; at: number };
  private readonly signingKeys = new Map<string, ArrayBuffer>();

  async *list(folder: string, isDeep = false): AsyncGenerator<Listed> {
    const { key: own } = splitBucket(folder);
    const prefix = own && `${own}/`;
    const asked = {
      'list-type': '2',
      'encoding-type': 'url',
      prefix,
      ...(!isDeep && { delimiter: '/' }),
    };
    let token: string | undefined;
    do {
      const query = { ...asked, ...(token && { 'continuation-token': token }) };
      const { document } = await this.call(folder, { method: 'GET', key: '', query });
      const isCut = textIn(document, 'IsTruncated');
      token = isCut === 'true' ? textIn(document, 'NextContinuationToken') : undefined;
      if (isCut !== 'false' && !token)
        throw new TctvError(
          'IO_FAILED',
          `Cannot read ${folder}: the server's listing is not that of S3. Check AWS_ENDPOINT_URL.`,
        );
      const isEscaped = textIn(document, 'EncodingType') === 'url';
      const keyOf = (text = ''): string =>
        (isEscaped ? decodeURIComponent(text.replaceAll('+', ' ')) : text).slice(prefix.length);
      for (const entry of elementsIn(document, 'Contents')) {
        const [key, size, stamp = ''] = ['Key', 'Size', 'ETag'].map((name) => textIn(entry, name));
        // Some tools stand an empty object in for a folder.
        if (!/(^|\/)$/.test(keyOf(key)))
          yield { sort: 'file', key: keyOf(key), size: Number(size), stamp };
      }
      for (const entry of elementsIn(document, 'CommonPrefixes'))
        yield {
          sort: 'folder',
          key: keyOf(textIn(entry, 'Prefix')).slice(0, -1),
          size: 0,
          stamp: '',
        };
    } while (token);
  }

  async put(path: string, body: readonly Uint8Array[]): Promise<void> {
    await this.call(path, { method: 'PUT', body });
  }

  /** Of several who try this at once, one alone succeeds. */
  async putIfAbsent(path: string, body: readonly Uint8Array[]): Promise<boolean> {
    const [headers, expects] = [{ 'if-none-match': '*' }, /^PreconditionFailed$/];
    return !(await this.call(path, { method: 'PUT', headers, body, expects })).error;
  }

  async remove(path: string): Promise<void> {
    await this.call(path, { method: 'DELETE', expects: /^NoSuchKey$/ });
  }

  /** A request whose answer is XML, or empty. */
  call(path: string, call: Call): Promise<Reply> {
    return persist(call.method === 'GET' ? 'read' : 'write', path, this.link.signal, async () => {
      const answer = await this.ask(path, call);
      if (typeof answer === 'string') return { error: answer, stamp: '' };
      const document = await documentOf(answer, path);
      // A request that takes long is answered with 200 before its outcome is known.
      if (errorIn(document)) throw new Passing(errorIn(document));
      return { stamp: stampOf(answer), document };
    });
  }

  protected async get(
    path: string,
    headers: Record<string, string>,
  ): Promise<IncomingMessage | undefined> {
    if (splitBucket(path).key === '' || path.endsWith('/')) return undefined;
    const answer = await this.ask(path, { method: 'GET', headers, expects: /^NoSuchKey$/ });
    return typeof answer === 'string' ? undefined : answer;
  }

  /** No redirect is followed, so a signature goes only to the endpoint. */
  private async ask(path: string, call: Call, mayMove = true): Promise<IncomingMessage | string> {
    const { method, query, body } = call;
    const { bucket, key } = splitBucket(path);
    if (!this.account || performance.now() - this.account.at > ACCOUNT_MILLISECONDS)
      this.account = { found: findAccount(path), at: performance.now() };
    const account = await this.account.found;
    const place = `${account.endpoint?.href} ${bucket}`;
    const region = regions.get(place) ?? account.region;
    const url = urlOf({ ...account, region }, bucket, call.key ?? key, query);
    let headers = { ...call.headers };
    if (body)
      headers['content-md5'] = body
        .reduce((hash, part) => hash.update(part), createHash('md5'))
        .digest('base64');
    if (account.keys) {
      const signing = { ...account.keys, service: 's3', region, cache: this.signingKeys };
      const signed = await new AwsV4Signer({ method, url: url.href, headers, ...signing }).sign();
      headers = Object.fromEntries(signed.headers);
    }

    const answer = await send({ method, url, headers, body }, this.link.signal);
    const { statusCode: status = 0 } = answer;
    if (status < 300 || status === 416) return answer;
    const document = await documentOf(answer, path);
    const code = errorIn(document);
    if (call.expects?.test(code)) return code;
    if (PASSING_ERRORS.test(code)) throw new Passing(code);
    const home = String(answer.headers['x-amz-bucket-region'] ?? textIn(document, 'Region') ?? '');
    if (!mayMove || home === region || !REGION.test(home)) throw refusal(call, path, status, code);
    regions.set(place, home);
    return this.ask(path, call, false);
  }
}
