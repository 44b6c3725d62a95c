type AsyncFunction = (...args: never[]) => Promise<unknown>;

/** Gives stand-ins for a module's async functions, which load the module when one is called. */
export function onFirstUse<Module extends Record<keyof Module, AsyncFunction>>(
  load: () => Promise<Module>,
): <Name extends keyof Module>(name: Name) => Module[Name] {
  return <Name extends keyof Module>(name: Name) => {
    const standIn: AsyncFunction = async (...args) => (await load())[name](...args);
    return Object.defineProperty(standIn, 'name', { value: name }) as Module[Name];
  };
}
