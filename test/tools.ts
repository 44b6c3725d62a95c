/** Programs that a developer's machine may lack. */

/** Skips a suite for want of a program. `.ci/run` sets TCTV_ALL_TOOLS, and then it fails instead. */
export function needs(name: string, isThere: () => boolean) {
  before(function () {
    if (isThere()) return;
    if (process.env.TCTV_ALL_TOOLS)
      throw new Error(`${name} is missing. Run scripts/setup.sh test.`);
    this.skip();
  });
}
