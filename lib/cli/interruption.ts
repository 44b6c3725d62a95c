/** Turns Ctrl-C and SIGTERM into an abort. */
export const INTERRUPTED_STATUS = 130;

/** npm and npx forward the Ctrl-C that the terminal also sends. A repeat this soon is that echo. */
const ECHO_MILLISECONDS = 500;

/** Windows has no SIGTERM. It sends the other two for Ctrl-Break, and when the console is closed. */
const SIGNALS: readonly NodeJS.Signals[] =
  process.platform === 'win32' ? ['SIGINT', 'SIGBREAK', 'SIGHUP'] : ['SIGINT', 'SIGTERM'];

export class Interruption extends Error {
  constructor(readonly signalName: NodeJS.Signals) {
    super('Interrupted.');
  }
}

let controller: AbortController | undefined;
let interruptedAt = Infinity;

/** Ends the process on one of those signals: at once, unless a command asked to tidy up first. */
export function watchSignals(): void {
  const interrupt = (signalName: NodeJS.Signals): void => {
    const insisted = performance.now() - interruptedAt > ECHO_MILLISECONDS;
    if (!controller || insisted) process.exit(INTERRUPTED_STATUS);
    interruptedAt = Math.min(interruptedAt, performance.now());
    controller.abort(new Interruption(signalName));
  };
  for (const name of SIGNALS) process.on(name, interrupt);
}

/** For a command that must tidy up: the first interruption then only aborts this signal. */
export function interruptionSignal(): AbortSignal {
  controller ??= new AbortController();
  return controller.signal;
}
