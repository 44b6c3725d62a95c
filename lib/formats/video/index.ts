/** Video, through FFmpeg. */
export { reader } from './read.js';
export { writer } from './write.js';
