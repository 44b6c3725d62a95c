/** What an output's store will consist of, and its files of metadata. */
import { keyIn, markOf, type Node } from './hierarchy.js';
import { objectIn, type JsonObject } from './json.js';
import { isVersion3 } from './spec.js';

export interface Blueprint {
  nodes: Node[];
  /** Those that get new chunks: the tensor's array, and then any lower levels of its pyramid. */
  levels: Node[];
  /** The place in the array of each of the tensor's axes. */
  order: number[];
  /** Coordinates that are written anew. */
  lists: Map<Node, number[]>;
  /** The levels hold classes, which have no mean. */
  picks?: boolean;
  /** All its nodes go into the consolidated metadata. Otherwise only `levels` are brought up to date there. */
  isNew?: boolean;
}

/** A node's own files, by their keys below a group. */
function filesOf(node: Node, name = node.name): [string, JsonObject][] {
  const { document, attributes } = node;
  if (isVersion3(document)) return [[keyIn(name, markOf(node)), { ...document, attributes }]];
  const hasAttributes = Object.values(attributes).some((value) => value !== undefined);
  const own: [string, JsonObject] = [keyIn(name, markOf(node)), document];
  return hasAttributes ? [own, [keyIn(name, '.zattrs'), attributes]] : [own];
}

/** A group whose consolidated metadata, if it has any, says what these nodes now do. */
function consolidating(group: Node, changed: readonly Node[]): Node {
  const prefix = keyIn(group.name, '');
  const below = changed.filter(({ name }) => name.startsWith(prefix));
  const nameOf = ({ name }: Node): string => name.slice(prefix.length);
  if (group.consolidated) {
    const metadata = { ...objectIn(group.consolidated.metadata) };
    for (const node of below) metadata[keyIn(nameOf(node), '.zattrs')] = undefined;
    Object.assign(
      metadata,
      Object.fromEntries(below.flatMap((node) => filesOf(node, nameOf(node)))),
    );
    return { ...group, consolidated: { ...group.consolidated, metadata } };
  }
  const inline = objectIn(group.document.consolidated_metadata);
  const metadata = { ...objectIn(inline.metadata) };
  for (const node of below)
    if (metadata[nameOf(node)]) metadata[nameOf(node)] = filesOf(node)[0][1];
  return inline.metadata
    ? { ...group, document: { ...group.document, consolidated_metadata: { ...inline, metadata } } }
    : group;
}

/** Every file of metadata, by its key. */
export function documentsOf({ nodes, levels, isNew }: Blueprint): Map<string, JsonObject> {
  const documents = new Map<string, JsonObject>();
  for (const given of nodes) {
    const node = given.isArray ? given : consolidating(given, isNew ? nodes : levels);
    for (const [key, document] of filesOf(node)) documents.set(key, document);
    if (node.consolidated) documents.set(keyIn(node.name, '.zmetadata'), node.consolidated);
  }
  return documents;
}
