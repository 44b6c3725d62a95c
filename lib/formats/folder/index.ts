/** A folder of pictures as one tensor. */
export { reader } from './read.js';
export { writer } from './write.js';
