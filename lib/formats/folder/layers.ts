/** The files that products deliver beside their bands, by the words of their names. */

/** `quality` can serve as a mask. `other` is a preview, an angle or a by-product. */
const LAYERS: readonly { products: string; quality?: string; other?: string }[] = [
  {
    products: 'any',
    quality: 'masks? clouds? cloudmask quality qa\\d* qc flags?',
    other: 'thumb\\w* preview browse quicklook visual',
  },
  {
    products: 'Landsat',
    quality: 'bqa cfmask radsat',
    other: '[sv][az]a atran cdist drad emis emsd trad urad opacity',
  },
  {
    products: 'Sentinel-2',
    quality: 'scl msk cld snw cldprb snwprb clm clp',
    other: 'tci pvi aot wvp',
  },
  { products: 'HLS', quality: 'fmask' },
  { products: 'CBERS', quality: 'cmask', other: 'clearob totalob provenance' },
  { products: 'MODIS', quality: 'reliability' },
  { products: 'Planet', quality: 'udm2?' },
];

export type Layer = 'band' | 'quality' | 'other';

const PATTERNS = (['quality', 'other'] as const).map((layer) => {
  const words = LAYERS.flatMap((row) => row[layer]?.split(' ') ?? []);
  return { layer, pattern: new RegExp(`^(${words.join('|')})$`, 'i') };
});

export function layerOf(words: readonly string[]): Layer {
  return PATTERNS.find(({ pattern }) => words.some((word) => pattern.test(word)))?.layer ?? 'band';
}
