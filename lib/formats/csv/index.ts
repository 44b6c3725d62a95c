/** Tables of text: CSV and its relatives. */
export { reader } from './read.js';
export { writer } from './write.js';
