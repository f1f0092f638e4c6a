type Log = (details: object, message: string) => void;

/** The part of pino that smart-resize uses. */
export interface Logger {
  debug: Log;
  info: Log;
  warn: Log;
  error: Log;
}

const maxSubjects = 1000;

/** Passes on a warning or error about one subject at most once a period, so that an outage cannot flood the log. */
export class QuietLog {
  private readonly subjects = new Set<string>();
  private periodEnd = 0;

  constructor(
    private readonly logger: Logger,
    private readonly period = 60_000,
  ) {}

  warn(subject: string, details: object, message: string): void {
    if (this.isNews(subject)) this.logger.warn(details, message);
  }

  error(subject: string, details: object, message: string): void {
    if (this.isNews(subject)) this.logger.error(details, message);
  }

  private isNews(subject: string): boolean {
    if (Date.now() >= this.periodEnd) {
      this.subjects.clear();
      this.periodEnd = Date.now() + this.period;
    }
    if (this.subjects.has(subject) || this.subjects.size >= maxSubjects) return false;
    this.subjects.add(subject);
    return true;
  }
}
