/** NetCDF and HDF5. */
export { reader } from './read.js';
export { writer } from './write.js';
