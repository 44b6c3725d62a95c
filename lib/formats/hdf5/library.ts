/** HDF5's own library, which is WebAssembly and is loaded on first use. */
import type { Dataset, Entity, Group } from 'h5wasm/node';

type Library = (typeof import('h5wasm/node'))['default'];

/** Node has it, but TypeScript declares it only for browsers. */
declare const WebAssembly: { Memory: new (pages: { initial: number }) => unknown };

let loading: Promise<Library> | undefined;

export async function loadHdf5(): Promise<Library> {
  // Where address space is limited, h5wasm fails while loading in a way that ends the process.
  // The same request, made first, fails with an error that can be caught.
  if (!loading) new WebAssembly.Memory({ initial: 1 });
  return (loading ??= import('h5wasm/node').then((module) => module.default));
}

export function isGroup(entity: Entity | null): entity is Group {
  return entity !== null && 'keys' in entity;
}

export function isDataset(entity: Entity | null): entity is Dataset {
  return entity !== null && 'write_slice' in entity;
}
