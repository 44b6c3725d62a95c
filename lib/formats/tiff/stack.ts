/** The axes along which a TIFF's pages are stacked, as ImageJ, OME and tifffile describe them. */
import { basename } from 'node:path';
import { entryCount, sameShape } from '../../core/tensor.js';
import type { Window } from '../../core/window.js';
import { editXml, elementsIn, readXml } from '../common/xml.js';
import type { Dtype } from '../storage/numbers.js';
import type { TagValue } from './tags.js';

export interface StackAxis {
  name: string;
  length: number;
  /** The pages from one position to the next. */
  step: number;
}

/** A signature, which spares other descriptions the parser. */
const OME = /<(\w+:)?OME[\s>]/;
const OME_AXES = { C: 'channels', Z: 'slices', T: 'frames' };
const OME_ORDERS = ['CZT', 'CTZ', 'ZCT', 'ZTC', 'TCZ', 'TZC'];

/** Takes the axes fastest first. Gives them in our order, without those of length 1. */
function stacked(axes: readonly { name: string; length: number }[]): StackAxis[] {
  const names = Object.values(OME_AXES);
  const steps = axes
    .map((axis, place) => ({
      ...axis,
      step: entryCount(axes.slice(0, place).map((it) => it.length)),
    }))
    .filter(({ length }) => length > 1);
  const areNamed = steps.every(({ name }) => names.includes(name));
  return areNamed ? steps.sort((a, b) => names.indexOf(a.name) - names.indexOf(b.name)) : steps;
}

function omeAxes(xml: string, samples: number): StackAxis[] {
  const pixels = elementsIn(readXml(xml), 'Pixels');
  if (pixels.length !== 1) return [];
  const size = (letter: string): number =>
    Number(pixels[0].getAttribute(`Size${letter}`) ?? 1) / (letter === 'C' ? samples : 1);
  const nameOf = (letter: string): string => OME_AXES[letter as keyof typeof OME_AXES];
  const inOrder = (order: string): StackAxis[] =>
    stacked([...order].map((letter) => ({ name: nameOf(letter), length: size(letter) })));
  // Where planes are listed with their pages, that list outranks DimensionOrder.
  const planes = elementsIn(pixels[0], 'TiffData');
  const agrees = (axes: StackAxis[]): boolean =>
    planes.every((plane) => {
      const place = ({ name, step }: StackAxis): number => {
        const letter = Object.keys(OME_AXES).find((it) => nameOf(it) === name);
        return step * Number(plane.getAttribute(`First${letter}`) ?? 0);
      };
      return (
        axes.reduce((page, axis) => page + place(axis), 0) ===
        Number(plane.getAttribute('IFD') ?? 0)
      );
    });
  const declared = OME_ORDERS.filter(
    (order) => `XY${order}` === pixels[0].getAttribute('DimensionOrder'),
  );
  return [...declared, ...OME_ORDERS].map(inOrder).find(agrees) ?? [];
}

/** tifffile gives the whole shape, slowest first, and perhaps a letter for each axis. */
function shapedAxes(json: string, pageEntries: number): StackAxis[] {
  const shape = /"shape":\s*\[([\d,\s]*)\]/.exec(json)?.[1].split(',').map(Number) ?? [];
  const letters = /"axes":\s*"(\w*)"/.exec(json)?.[1] ?? '';
  const count = shape.findIndex((_, axis) => entryCount(shape.slice(axis)) === pageEntries);
  const names: Partial<Record<string, string>> = OME_AXES;
  const axes = shape
    .slice(0, Math.max(0, count))
    .map((length, axis) => ({ name: names[letters[axis]] ?? '', length }));
  return stacked(axes.reverse());
}

export function isOme(description: TagValue | undefined): boolean {
  return typeof description === 'string' && OME.test(description);
}

export function isImageJ(description: TagValue | undefined): boolean {
  return typeof description === 'string' && description.startsWith('ImageJ=');
}

/** Whether a description speaks of the file's shape, and so is false of any other. */
export function describesShape(description: TagValue | undefined): boolean {
  return isOme(description) || /^\{.*"shape":/s.test(String(description));
}

/** What a description says of the stack, in our order of axes. It may say nothing. */
export function describedAxes(
  description: TagValue | undefined,
  pageShape: readonly number[],
): StackAxis[] {
  if (typeof description !== 'string') return [];
  if (isOme(description)) return omeAxes(description, pageShape.at(2) ?? 1);
  if (!isImageJ(description))
    return describesShape(description) ? shapedAxes(description, entryCount(pageShape)) : [];
  const length = (name: string): number =>
    Number(new RegExp(`^${name}=(\\d+)`, 'm').exec(description)?.[1] ?? 1);
  return stacked(Object.values(OME_AXES).map((name) => ({ name, length: length(name) })));
}

export function lengthsOf(axes: readonly StackAxis[]): number[] {
  return axes.map(({ length }) => length);
}

/** A single run of pages, or none if there is one page. */
export function plainStack(pages: number): StackAxis[] {
  return stacked([{ name: '', length: pages }]);
}

export function fitsStack(axes: readonly StackAxis[], lengths: readonly number[]): boolean {
  return axes.length > 0 && sameShape(lengthsOf(axes), lengths);
}

/** Where a page lies along the axes of the stack. */
function positionOfPage(page: number, axes: readonly StackAxis[]): number[] {
  return axes.map(({ length, step }) => Math.floor(page / step) % length);
}

/** The part of a strip or tile that lies within its page. */
export interface Block {
  row: number;
  column: number;
  plane: number;
  rows: number;
  columns: number;
}

/** Where a block of so many channels lies in the tensor. */
export function windowOfBlock(
  { row, column, plane, rows, columns }: Block,
  channels: number,
  page: number,
  pageAxes: number,
  axes: readonly StackAxis[],
): Window {
  return {
    start: [...[row, column, plane].slice(0, pageAxes), ...positionOfPage(page, axes)],
    shape: [...[rows, columns, channels].slice(0, pageAxes), ...axes.map(() => 1)],
  };
}

/** The order in the file of the axes of a page, and then of those of the stack. */
export function fileOrder(pageAxes: number, planar: boolean, axes: readonly StackAxis[]): number[] {
  const page = pageAxes === 2 ? [0, 1] : planar ? [2, 0, 1] : [0, 1, 2];
  const slowestFirst = [...axes.keys()].sort((a, b) => axes[b].step - axes[a].step);
  return [...slowestFirst.map((axis) => pageAxes + axis), ...page];
}

/** OME's XML names the number type, and may name the file itself, which readers would then open. */
export function updatedOme(xml: string, dtype: Dtype, path: string): string {
  const type = dtype === 'float32' ? 'float' : dtype === 'float64' ? 'double' : dtype;
  return editXml(xml, (document) => {
    for (const pixels of elementsIn(document, 'Pixels')) {
      if ((pixels.getAttribute('Type') ?? type) === type) continue;
      pixels.setAttribute('Type', type);
      pixels.removeAttribute('SignificantBits');
    }
    const own = document.documentElement?.getAttribute('UUID');
    const links = elementsIn(document, 'UUID').filter((it) => it.hasAttribute('FileName'));
    const isAlone = new Set(links.map((it) => it.getAttribute('FileName'))).size === 1;
    for (const link of links)
      if (own ? link.textContent?.trim() === own : isAlone)
        link.setAttribute('FileName', basename(path));
  });
}
