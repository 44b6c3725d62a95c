/** Zarr, versions 2 and 3. */
export { reader } from './read.js';
export { writer } from './write.js';
