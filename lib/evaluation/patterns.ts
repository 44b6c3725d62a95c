/** Structured masks. Each hides the same pixels in every slice. */
import type { Draw } from './random.js';

export const PATTERNS = ['lines', 'waves', 'stars', 'text'] as const;

/** Dead columns, wavy lines, scattered stars, or lines of writing. */
export type Pattern = (typeof PATTERNS)[number];

type Hides = (row: number, column: number) => boolean;

const DEAD_SHARE = 0.3;

/** Five rows of five dots for each letter, a row to a base-32 digit. */
const GLYPHS: Record<string, string> = {
  ' ': '00000',
  A: 'ehvhh',
  D: 'uhhhu',
  H: 'hhvhh',
  K: 'hisih',
  L: 'ggggv',
  M: 'hrlhh',
  N: 'hpljh',
  O: 'ehhhe',
  R: 'uhuih',
  S: 'fge1u',
  T: 'v4444',
  W: 'hhlrh',
};
const GLYPH = 5;
const MESSAGE = 'LOW RANK AND SMOOTH ';

function lines(draw: Draw): Hides {
  return (_, column) => draw(column) < DEAD_SHARE;
}

function waves(draw: Draw): Hides {
  const [spacing, thickness, amplitude, wavelength] = [12, 2, 4, 32];
  return (row, column) => {
    const height = row + amplitude * (1 + Math.sin(2 * Math.PI * (column / wavelength + draw(0))));
    return (height + spacing * draw(1)) % spacing < thickness;
  };
}

/** One five-pointed star in each square cell, shifted and turned at random. */
function stars(draw: Draw, columns: number): Hides {
  const [cell, radius] = [20, 8];
  const sector = (2 * Math.PI) / 5;
  return (row, column) => {
    const star = 3 * (Math.floor(row / cell) * columns + Math.floor(column / cell));
    const [down, across] = [row, column].map(
      (at, i) => (at % cell) - radius - (cell - 2 * radius) * draw(star + i),
    );
    // A pentagram is what lies inside at least four of its five lines.
    const beyond = [0, 1, 2, 3, 4].filter((side) => {
      const angle = (side + draw(star + 2)) * sector;
      return down * Math.sin(angle) + across * Math.cos(angle) > radius * Math.cos(sector);
    });
    return beyond.length <= 1;
  };
}

function text(draw: Draw): Hides {
  const [dot, advance, leading] = [2, 6, 9];
  return (row, column) => {
    const y = Math.floor(row / dot);
    const indent = Math.floor(draw(Math.floor(y / leading)) * MESSAGE.length * advance);
    const x = Math.floor(column / dot) + indent;
    if (y % leading >= GLYPH || x % advance >= GLYPH) return false;
    const glyph = GLYPHS[MESSAGE[Math.floor(x / advance) % MESSAGE.length]];
    return ((parseInt(glyph[y % leading], 32) >> (GLYPH - 1 - (x % advance))) & 1) === 1;
  };
}

export function patternMask(pattern: Pattern, draw: Draw, columns: number): Hides {
  return { lines, waves, stars, text }[pattern](draw, columns);
}
