/** What a file's name and first bytes say of its format. */
import { extname } from 'node:path';
import { FORMAT_NAMES, FORMATS, type Descriptor, type FormatName } from './descriptors.js';

/** In lower case, with both parts of one such as .nii.gz. */
export function extensionOf(path: string): string {
  const name = path.toLowerCase();
  return name.endsWith('.gz') ? `${extname(name.slice(0, -3))}.gz` : extname(name);
}

export function formatByExtension(path: string): FormatName | undefined {
  return FORMAT_NAMES.find((name) =>
    FORMATS[name].extensions.split(' ').includes(extensionOf(path)),
  );
}

/** Nothing is known of a format that the extension does not name. */
export function descriptorFor(path: string): Partial<Descriptor> {
  const format = formatByExtension(path);
  return format ? FORMATS[format] : {};
}

export function formatBySignature(head: string): FormatName | undefined {
  return FORMAT_NAMES.find((name) => FORMATS[name].signature?.test(head));
}
