/** Reads and edits the XML in files, with a library that is loaded on first use and fetches nothing. */
import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type { Document, Element } from '@xmldom/xmldom';

export type { Document, Element };

function library(): typeof import('@xmldom/xmldom') {
  return createRequire(import.meta.url)('@xmldom/xmldom') as typeof import('@xmldom/xmldom');
}

/** A text that was cut short is read as far as it goes, with the end tags that it `lacks`. */
function parse(text: string, lacks = ''): { document: Document; lacks: string } | undefined {
  if (!text.includes('<')) return undefined;
  // Flaws that the parser gets past are no reason to lose the rest.
  const parser = new (library().DOMParser)({ onError: () => undefined });
  const bare = text.slice(text.indexOf('<'), text.lastIndexOf('>') + 1);
  try {
    return { document: parser.parseFromString(bare + lacks, 'text/xml'), lacks };
  } catch (error) {
    const open = /unclosed xml tag\(s\): (.*)/.exec(String(error))?.[1].split(', ');
    const ends = open?.reduce((inner, name) => `</${name}>${inner}`, '');
    return ends && !lacks ? parse(text, ends) : undefined;
  }
}

/** One text is usually asked several things in a row. */
let last: { text: string; document?: Document } = { text: '' };

/** Undefined if the text is not XML. The result is shared: only `editXml` may change a document. */
export function readXml(text: string): Document | undefined {
  if (text !== last.text) last = { text, document: parse(text)?.document };
  return last.document;
}

/** The elements of this name, in any namespace and at any depth. */
export function elementsIn(parent: Document | Element | undefined, name: string): Element[] {
  return parent ? [...parent.getElementsByTagNameNS('*', name)] : [];
}

export function textIn(parent: Document | Element | undefined, name: string): string | undefined {
  return elementsIn(parent, name).at(0)?.textContent ?? undefined;
}

/** Removes elements, each with the space before it. */
export function removeAll(elements: readonly Element[]): void {
  for (const element of elements) {
    const { parentNode: parent, previousSibling: before } = element;
    if (before && before.nodeType === before.TEXT_NODE && before.nodeValue?.trim() === '')
      parent?.removeChild(before);
    parent?.removeChild(element);
  }
}

/** The text after an edit. It keeps its very spelling if the edit changes nothing, or if it is not XML. */
export function editXml(text: string, edit: (document: Document) => void): string {
  const { document, lacks = '' } = parse(text) ?? {};
  if (!document) return text;
  const spell = (): string => new (library().XMLSerializer)().serializeToString(document);
  const before = spell();
  edit(document);
  const after = spell();
  if (after === before) return text;
  return after.endsWith(lacks) ? after.slice(0, after.length - lacks.length) : after;
}

/** An encoding in which the bytes survive being read and written. */
export function encodingOf(bytes: Uint8Array): 'utf8' | 'latin1' {
  return isUtf8(bytes) ? 'utf8' : 'latin1';
}
