import { appendFileSync, mkdirSync, rmdirSync, statSync, truncateSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Logger, QuietLog } from '../config/logger.js';
import { codeOf, isMissing } from './failures.js';
import { trimStore } from './trim-store.js';

/** Trimming starts before the store is full, and frees enough that it is rare. */
const trimAbove = 0.95;
const trimTo = 0.85;

const tallyUnit = 1024;
const longestWaitForRoom = 2000;
const lockRenewal = 1000;
const lockAbandonedAfter = 10_000;
const lockRetry = 25;

/**
 * Keeps a store's folder under its limit. The processes that share it keep one tally: a file that each lengthens by a
 * byte for every KiB it stores, so that appending is all the locking it needs and one `stat` reads the sum. The tally
 * ignores deletions, so it errs on the high side, and each trim sets it to what was really found.
 */
export class StoreBudget {
  private readonly tallyFile: string;
  private readonly lockFolder: string;
  private readonly log: QuietLog;
  private trimming: Promise<void> | undefined;
  private isUncounted = false;
  private isClosed = false;

  constructor(
    private readonly folder: string,
    private readonly maxBytes: number,
    private readonly logger: Logger,
  ) {
    this.tallyFile = join(folder, 'tally');
    this.lockFolder = join(folder, 'trimming');
    this.log = new QuietLog(logger);
  }

  canHold(bytes: number): boolean {
    return bytes <= this.maxBytes * trimTo;
  }

  /** Counts a stored file. Resolves at once, unless writing has outrun the trimming. */
  async add(bytes: number): Promise<void> {
    try {
      const units = Math.ceil(bytes / tallyUnit);
      appendFileSync(this.tallyFile, Buffer.alloc(units));
      const total = this.tally();
      // A new tally knows nothing of the thumbnails that were there before it.
      if (total === units * tallyUnit) this.isUncounted = true;
      if (!this.isUncounted && total <= this.maxBytes * trimAbove) return;
      this.trimming ??= this.trimWhileNeeded().finally(() => (this.trimming = undefined));
      if (total > this.maxBytes) await Promise.race([this.trimming, sleep(longestWaitForRoom, null, { ref: false })]);
    } catch (error) {
      this.report(error);
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.trimming;
  }

  private tally(): number {
    return statSync(this.tallyFile).size * tallyUnit;
  }

  private async trimWhileNeeded(): Promise<void> {
    try {
      while (this.isUncounted || this.tally() > this.maxBytes * trimAbove) {
        if (this.takeLock()) {
          const addedMeanwhile = await this.trimUnderLock();
          if (addedMeanwhile === 0) return;
        } else if (this.isClosed) return;
        else await sleep(lockRetry);
      }
    } catch (error) {
      this.report(error);
    }
  }

  private async trimUnderLock(): Promise<number> {
    const renewal = setInterval(() => this.renewLock(), lockRenewal);
    try {
      this.isUncounted = false;
      const before = this.tally();
      const { bytes, removed } = await trimStore(this.folder, this.maxBytes * trimTo);
      const addedMeanwhile = Math.max(0, this.tally() - before);
      truncateSync(this.tallyFile, Math.ceil((bytes + addedMeanwhile) / tallyUnit));
      if (removed > 0) this.logger.debug({ removed, bytes }, 'Dropped the thumbnails that were used longest ago');
      return addedMeanwhile;
    } finally {
      clearInterval(renewal);
      this.releaseLock();
    }
  }

  /** Two trims at once would only repeat work, so the race for an abandoned lock does no harm. */
  private takeLock(): boolean {
    try {
      mkdirSync(this.lockFolder);
      return true;
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
      const lock = statSync(this.lockFolder, { throwIfNoEntry: false });
      if (lock && Math.abs(Date.now() - lock.mtimeMs) > lockAbandonedAfter) this.releaseLock();
      return false;
    }
  }

  private renewLock(): void {
    try {
      utimesSync(this.lockFolder, new Date(), new Date());
    } catch (error) {
      this.report(error);
    }
  }

  private releaseLock(): void {
    try {
      rmdirSync(this.lockFolder);
    } catch (error) {
      if (!isMissing(error)) throw error;
    }
  }

  private report(error: unknown): void {
    // A store that was emptied meanwhile needs no trimming.
    if (!isMissing(error)) this.log.warn('trim', { err: error }, 'The store could not be kept under maxStoreBytes');
  }
}
