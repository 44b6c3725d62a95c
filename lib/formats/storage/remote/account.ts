/** Where S3 is and who asks it: from the environment and AWS's two files, and never over a network. */
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { TctvError } from '../../../core/errors.js';

export interface Keys {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export interface Account {
  /** Absent for requests that are not signed. */
  keys?: Keys;
  region: string;
  /** Absent for Amazon's own. */
  endpoint?: URL;
}

type Settings = Partial<Record<string, string>>;

export const REGION = /^[\w-]+$/;

/** The settings under one heading of an INI file. Those that are indented belong to a subsection. */
async function sectionOf(file: string, heading: string): Promise<Settings> {
  const text = await readFile(file, 'utf8').catch(() => '');
  const settings: Settings = {};
  let current: string | undefined;
  for (const line of text.split(/\r?\n/)) {
    current = /^\s*\[\s*(.*?)\s*\]/.exec(line)?.[1] ?? current;
    const [, name, value] = /^(\w+)\s*=\s*(\S+)/.exec(line) ?? [];
    if (name && current === heading) settings[name.toLowerCase()] = value;
  }
  return settings;
}

function keysIn(settings: Settings, spell: (name: string) => string): Keys | undefined {
  const [accessKeyId, secretAccessKey, token] = [
    'access_key_id',
    'secret_access_key',
    'session_token',
  ].map((name) => settings[spell(`aws_${name}`)]?.trim());
  return accessKeyId && secretAccessKey
    ? { accessKeyId, secretAccessKey, sessionToken: token || undefined }
    : undefined;
}

function endpointOf(text?: string): URL | undefined {
  if (!text) return undefined;
  const url = /^https?:\/\/[^@?#]+$/i.test(text) && URL.canParse(text) && new URL(text);
  if (url) return url;
  throw new TctvError(
    'INVALID_OPTION',
    'Expected http[s]://host[:port] for AWS_ENDPOINT_URL, without a user, a password or a query.',
  );
}

/** The environment outranks the profile. `path` is for messages. */
export async function findAccount(path: string, env: Settings = process.env): Promise<Account> {
  const name = env.AWS_PROFILE || 'default';
  const inHome = (file: string): string => join(homedir(), '.aws', file);
  const credentials = env.AWS_SHARED_CREDENTIALS_FILE || inHome('credentials');
  const heading = name === 'default' ? name : `profile ${name}`;
  const profile = {
    ...(await sectionOf(env.AWS_CONFIG_FILE || inHome('config'), heading)),
    ...(await sectionOf(credentials, name)),
  };
  const region = env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.region || 'us-east-1';
  if (!REGION.test(region))
    throw new TctvError('INVALID_OPTION', 'Expected a name such as eu-west-1 for AWS_REGION.');
  const endpoint = endpointOf(
    env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || profile.endpoint_url,
  );
  if (/^(yes|true|on|1)$/i.test(env.AWS_NO_SIGN_REQUEST ?? '')) return { region, endpoint };
  const keys = keysIn(env, (it) => it.toUpperCase()) ?? keysIn(profile, String);
  if (keys) return { keys, region, endpoint };
  throw new TctvError(
    'ACCESS_DENIED',
    `There are no keys for ${path}. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or put them under [${name}] in ${credentials}. For a public bucket, set AWS_NO_SIGN_REQUEST=YES.`,
  );
}

/** As signatures spell it: all but letters, digits and -._~ is escaped. */
function escaped(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

/** Amazon has the bucket in the host's name, where a certificate covers that. Others have it in the path. */
export function urlOf(
  { region, endpoint }: Account,
  bucket: string,
  key: string,
  query: Record<string, string> = {},
): URL {
  const host = `s3.${region}.amazonaws.com${region.startsWith('cn-') ? '.cn' : ''}`;
  const amazon = /^[a-z\d-]+$/.test(bucket) ? `${bucket}.${host}` : `${host}/${bucket}`;
  const base = endpoint ? `${endpoint.href.replace(/\/$/, '')}/${bucket}` : `https://${amazon}`;
  const pairs = Object.entries(query).map(([name, value]) => `${name}=${escaped(value)}`);
  const search = pairs.length > 0 ? `?${pairs.join('&')}` : '';
  return new URL(`${base}/${key.split('/').map(escaped).join('/')}${search}`);
}
