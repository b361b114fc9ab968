export interface Logger {
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

/** The library's default logger, which writes warnings and errors to standard error, and drops the rest. */
export const problemsOnly: Logger = {
  info: () => undefined,
  warn: console.error,
  error: console.error,
};
