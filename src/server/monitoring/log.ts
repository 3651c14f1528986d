// What the server says about itself. `serve` writes JSON lines; anywhere else, only warnings and errors are shown.
export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

/** The fields must hold no credentials and no caller's values. An error goes in `err`. */
type Write = (fields: object, message: string) => void;

export type Log = Readonly<Record<Exclude<LogLevel, 'silent'>, Write>>;

export const CONSOLE_LOG: Log = {
  debug: () => {},
  info: () => {},
  warn: (_fields, message) => console.warn(message),
  error: (_fields, message) => console.error(message),
};
