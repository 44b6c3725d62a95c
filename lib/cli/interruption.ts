/** Turns Ctrl-C and SIGTERM into an abort. */
export const INTERRUPTED_STATUS = 130;

/** npm and npx forward the Ctrl-C that the terminal also sends. A repeat this soon is that echo. */
const ECHO_MILLISECONDS = 500;

export class Interruption extends Error {
  constructor(readonly signalName: NodeJS.Signals) {
    super('Interrupted.');
  }
}

let controller: AbortController | undefined;
let interruptedAt = Infinity;

/** Ends the process on SIGINT or SIGTERM: at once, unless a command asked to tidy up first. */
export function watchSignals(): void {
  const interrupt = (signalName: NodeJS.Signals): void => {
    const insisted = performance.now() - interruptedAt > ECHO_MILLISECONDS;
    if (!controller || insisted) process.exit(INTERRUPTED_STATUS);
    interruptedAt = Math.min(interruptedAt, performance.now());
    controller.abort(new Interruption(signalName));
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
}

/** For a command that must tidy up: the first interruption then only aborts this signal. */
export function interruptionSignal(): AbortSignal {
  controller ??= new AbortController();
  return controller.signal;
}
