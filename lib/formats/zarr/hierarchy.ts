/** Finds the groups and arrays of a store, and reads their metadata. */
import { posix } from 'node:path';
import { fewAtOnce } from '../../core/async/few-at-once.js';
import { TctvError } from '../../core/errors.js';
import { REFERENCES } from '../netcdf/catalogue.js';
import { isPlainKey, isRemote, isWeb, UNFINISHED, within } from '../storage/address.js';
import { corrupt, notFound, Refused } from '../storage/failures.js';
import type { Places } from '../storage/places.js';
import { listIn, objectIn, parseJson, textIn, type JsonObject } from './json.js';
import { pyramidsIn } from './ome.js';
import { isVersion3 } from './spec.js';

export interface Node {
  /** Below the store, and empty for its root. */
  name: string;
  isArray: boolean;
  /** Its zarr.json, .zarray or .zgroup. */
  document: JsonObject;
  attributes: JsonObject;
  /** A group's .zmetadata. */
  consolidated?: JsonObject;
}

export interface Hierarchy {
  path: string;
  /** The root comes first. */
  nodes: Node[];
  /** How its members were found. If they were only guessed, there may be more. */
  found: 'listed' | 'named' | 'guessed';
}

/** Links can lead in a circle, so groups are searched only so deep, and only so many. */
const MOST = { nesting: 12, nodes: 20_000, documentBytes: 64 << 20, atOnce: 8 };

export function keyIn(name: string, key: string): string {
  return name === '' ? key : `${name}/${key}`;
}

export function pathOf({ path }: Pick<Hierarchy, 'path'>, name: string): string {
  return name === '' ? path : within(path, name);
}

export function markOf({ isArray, document }: Pick<Node, 'isArray' | 'document'>): string {
  return isVersion3(document) ? 'zarr.json' : isArray ? '.zarray' : '.zgroup';
}

/** Empty where an axis has none. */
export function dimensionsOf({ document, attributes }: Node): string[] {
  const names = listIn(document.dimension_names ?? attributes._ARRAY_DIMENSIONS);
  return listIn(document.shape).map((_, axis) => textIn(names[axis]) ?? '');
}

class Explorer {
  /** The last refusal that was taken for an absent file. */
  denial?: unknown;

  constructor(
    private readonly path: string,
    private readonly places: Places,
  ) {}

  async node(name: string, version: 2 | 3): Promise<Node | undefined> {
    if (version === 3) {
      const document = await this.document(name, 'zarr.json');
      if (document && !isVersion3(document))
        throw corrupt(pathOf({ path: this.path }, name), 'its zarr.json is not of version 3');
      return (
        document && {
          name,
          document,
          isArray: document.node_type === 'array',
          attributes: objectIn(document.attributes),
        }
      );
    }
    const array = await this.document(name, '.zarray');
    const document = array ?? (await this.document(name, '.zgroup'));
    if (!document) return undefined;
    const attributes = (await this.document(name, '.zattrs')) ?? {};
    const consolidated = array ? undefined : await this.document(name, '.zmetadata');
    return { name, document, attributes, consolidated, isArray: array !== undefined };
  }

  /** Undefined if it cannot be listed. */
  async folders({ name }: Node): Promise<string[] | undefined> {
    if (isWeb(this.path)) return undefined;
    const names: string[] = [];
    try {
      for await (const { key, sort } of this.places.list(pathOf({ path: this.path }, name)))
        if (sort === 'folder' && !key.startsWith('.')) names.push(keyIn(name, key));
    } catch (error) {
      if (error instanceof Refused) return undefined;
      throw error;
    }
    return names;
  }

  private async document(name: string, file: string): Promise<JsonObject | undefined> {
    const key = keyIn(name, file);
    const range = { offset: 0, length: MOST.documentBytes };
    const content = await this.places
      .read(within(this.path, key), range)
      .catch((error: unknown) => {
        if (!(error instanceof Refused)) throw error;
        this.denial = error;
      });
    try {
      return content ? objectIn(parseJson(String(content.bytes))) : undefined;
    } catch (error) {
      throw corrupt(this.path, `its ${key} is not sound JSON`, error);
    }
  }
}

/** The members that a group's consolidated metadata names. */
function namedIn({ document, consolidated }: Node): string[] {
  const files = Object.keys(objectIn(consolidated?.metadata)).filter((key) => key.includes('/'));
  return [
    ...files.map((key) => posix.dirname(key)),
    ...Object.keys(objectIn(objectIn(document.consolidated_metadata).metadata)),
  ];
}

/** The members that a node's own metadata leads to. */
function guessedFrom(node: Node): string[] {
  const { name, attributes } = node;
  const words = REFERENCES.flatMap((it) => textIn(attributes[it])?.split(/[\s:]+/) ?? []);
  const siblings = [...dimensionsOf(node), ...words].map((it) =>
    posix.join(posix.dirname(name), it),
  );
  return [
    posix.dirname(name),
    ...(node.isArray ? siblings : pyramidsIn(node).flatMap(({ levels }) => levels)),
  ];
}

async function refuseBare(path: string, places: Places, denial: unknown): Promise<never> {
  if (denial instanceof Error) throw denial;
  if (await places.probe(within(path, UNFINISHED)))
    throw new TctvError(
      'FILE_NOT_FOUND',
      `${path} is still being written, or its writer was stopped. Wait for it, or run it again.`,
    );
  const isThere = isRemote(path)
    ? !isWeb(path) && !(await places.isEmpty(path))
    : await places.inspect(path);
  throw isThere
    ? corrupt(path, 'it is not a folder with a zarr.json, .zarray or .zgroup')
    : notFound(path);
}

/** Consolidated metadata only gives names, since it may be older than the arrays. `wanted` is looked for in any case. */
export async function readHierarchy(
  path: string,
  places: Places,
  wanted?: string,
): Promise<Hierarchy> {
  const explorer = new Explorer(path, places);
  const root = (await explorer.node('', 3)) ?? (await explorer.node('', 2));
  if (!root) return refuseBare(path, places, explorer.denial);
  if (root.isArray) return { path, nodes: [root], found: 'named' };
  const version = isVersion3(root.document) ? 3 : 2;
  const [listed, named] = [await explorer.folders(root), namedIn(root)];
  const found = listed ? 'listed' : named.length > 0 ? 'named' : 'guessed';
  const members: Node[] = [];
  const seen = new Set<string>();
  let next = [
    ...(listed ?? named),
    ...(found === 'guessed' ? guessedFrom(root) : []),
    wanted?.replace(/^\//, '') ?? '',
  ];
  for (let depth = 0; depth < MOST.nesting; depth++) {
    const names = [...new Set(next)].filter((name) => isPlainKey(name) && !seen.has(name));
    next = [];
    await fewAtOnce(names.slice(0, MOST.nodes - seen.size), MOST.atOnce, async (name) => {
      seen.add(name);
      const node = await explorer.node(name, version);
      if (!node) return;
      members.push(node);
      if (found === 'guessed') next.push(...guessedFrom(node));
      for (const inner of (listed && !node.isArray && (await explorer.folders(node))) || [])
        next.push(inner);
    });
  }
  return { path, nodes: [root, ...members.sort((a, b) => (a.name < b.name ? -1 : 1))], found };
}

/** What each reader found, for the writer that copies its store. */
export const hierarchies = new WeakMap<Places, Hierarchy>();
