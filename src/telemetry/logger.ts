import { type DestinationStream, type Logger, pino } from 'pino';

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

/** One JSON object a line, or coloured text when a person is watching. */
export async function createLogger(level: (typeof LOG_LEVELS)[number]): Promise<Logger> {
  const options = {
    level,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  if (!process.stdout.isTTY) return pino(options, gatherLines());
  const { default: pretty } = await import('pino-pretty');
  return pino(options, pretty({ singleLine: true, sync: true, translateTime: 'SYS:HH:MM:ss' }));
}

/** A batch logs a line per event. They go out in one write, at the end of the event loop's turn. */
function gatherLines(): DestinationStream {
  const stdout = pino.destination({ sync: true });
  let lines = '';
  const flush = () => {
    if (lines) stdout.write(lines);
    lines = '';
  };
  process.on('exit', flush);
  return {
    write(line) {
      if (!lines) setImmediate(flush);
      lines += line;
    },
  };
}
