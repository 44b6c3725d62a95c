/** PNG, JPEG and WebP: pixels through sharp, and all else taken from the file and put back by hand. */
import { wholeWindow } from '../../core/window.js';
import { among } from '../carry/extras.js';
import type { Reader, Writer } from '../common/format.js';
import type { Extra, FormatName } from '../common/metadata.js';
import { formatByExtension } from '../common/recognise.js';
import { cannotHold } from '../storage/failures.js';
import { endOf } from '../storage/raw-array.js';
import { checkFitsMemory } from '../storage/store.js';
import { describeArray } from '../tiff/write.js';
import type { Container } from './container.js';
import { upright } from './exif.js';
import { jpeg } from './jpeg.js';
import { decodePixels, encodePixels, inspectPixels } from './pixels.js';
import { png } from './png.js';
import { webp } from './webp.js';

const LONGEST_SIDE: Partial<Record<FormatName, number>> = { jpeg: 65500, webp: 16383 };

function containerOf(format: FormatName): Container {
  return format === 'jpeg' ? jpeg : format === 'webp' ? webp : png;
}

function keptBy(format: FormatName): (part: Extra) => boolean {
  const { holds = () => true } = containerOf(format);
  const isKnown = among(
    format,
    'alpha',
    'exif',
    'xmp',
    'colourProfile',
    format !== 'webp' && 'resolution',
  );
  return (part) => isKnown(part) && holds(part);
}

export const reader: Reader = {
  async open(input) {
    const { path } = input;
    const file = await input.open();
    const bytes = await file.read(0, file.size);
    const { shape, metadata, orientation } = await inspectPixels(bytes, path);
    const layout = { shape, dtype: metadata.dtype };
    checkFitsMemory(endOf(layout), path);
    input.residentBytes += bytes.length + endOf(layout);
    const warn = (complaint: string): void => {
      input.warnings.push(
        `${path} has a flaw that its decoder passed over: ${complaint}. Check that the picture looks whole.`,
      );
    };
    const source = input.unpacked(layout, async (array) => {
      const pixels = await decodePixels(bytes, shape.at(2) ?? 1, layout.dtype, warn);
      await array.writeBytes(wholeWindow(shape), pixels);
    });
    const { extras, resolution } = await upright(
      containerOf(metadata.format).read(bytes),
      orientation,
    );
    return {
      source,
      metadata: { ...metadata, resolution, extras: [...(metadata.extras ?? []), ...extras] },
    };
  },
};

export const writer: Writer = {
  capacity(path, { shape, metadata }) {
    const format = formatByExtension(path) ?? 'png';
    const channels = shape.at(2) ?? 1;
    const allowed = format === 'jpeg' ? [1, 3] : [1, 2, 3, 4];
    if (shape.length > 3 || !allowed.includes(channels)) {
      throw cannotHold(
        path,
        shape,
        `${format.toUpperCase()} holds one picture of ${allowed.join(' or ')} channels`,
      );
    }
    const longest = LONGEST_SIDE[format] ?? Infinity;
    if (Math.max(shape[0], shape[1]) > longest)
      throw cannotHold(path, shape, `no side may exceed ${longest}`);
    const warnings = [];
    if (format === 'jpeg')
      warnings.push(`JPEG is lossy, so ${path} will not hold the exact values. PNG would.`);
    if (format === 'webp' && channels < 3)
      warnings.push(`WebP has no grey, so ${path} will hold three equal channels.`);
    if (channels % 2 === 0 && metadata?.format && !metadata.alpha)
      warnings.push(`Viewers will show the last channel of ${path} as opacity.`);
    const isKept = keptBy(format);
    // A picture has no place for a grid but its sidecars, and WebP none for a resolution but its EXIF.
    const has = (test: (part: Extra) => boolean): boolean => metadata?.extras?.some(test) ?? false;
    const isPlaced = has(among(`${format}:sidecar`));
    const implied = among(
      isPlaced && 'grid',
      isPlaced && 'projection',
      metadata?.format === format && 'resolution',
    );
    return {
      dtypes: format === 'png' ? ['uint8', 'uint16'] : ['uint8'],
      keeps: (part) => isKept(part) || implied(part),
      warnings,
    };
  },
  async begin({ path, format, shape, dtype, metadata }, staging) {
    const channels = shape.at(2) ?? 1;
    // sharp attaches a profile without converting to it only if its input has it: hence a TIFF.
    const { colourProfile, resolution } = metadata;
    const described = { dtype, colour: channels > 1, alpha: channels % 2 === 0, colourProfile };
    const array = await staging.spool(
      ...(await describeArray({ path, shape, dtype, metadata: described })),
    );
    const finish = async (): Promise<void> => {
      const encoded = await encodePixels(
        await array.store.read(0, array.store.size),
        format,
        channels,
        described,
      );
      const extras =
        metadata.extras?.filter((part) => keptBy(format)(part) && part.data && !part.suffix) ?? [];
      await staging.save(path, containerOf(format).write(encoded, { extras, resolution }, shape));
    };
    return { array, finish };
  },
};
