/** Gives wrappers for a module's async functions, which load the module when one is called. */
type AsyncFunction = (...args: never[]) => Promise<unknown>;

export function onFirstUse<Module extends Record<keyof Module, AsyncFunction>>(
  load: () => Promise<Module>,
): <Name extends keyof Module>(name: Name) => Module[Name] {
  return <Name extends keyof Module>(name: Name) => {
    const wrapper: AsyncFunction = async (...args) => (await load())[name](...args);
    return Object.defineProperty(wrapper, 'name', { value: name }) as Module[Name];
  };
}
