export interface Logger {
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

/** The library's default: problems go to standard error, and the rest nowhere. */
export const problemsOnly: Logger = {
  info: () => undefined,
  warn: console.error,
  error: console.error,
};
