import { AsyncLocalStorage } from 'node:async_hooks';
import type { Settings } from '../config/settings.js';
import type { Job, Outcome, Queue } from '../queue/queue.js';
import { Waiters } from '../queue/waiters.js';
import { notFound } from '../storage/originals.js';
import { Batches } from '../templating/batch.js';
import type { Planner } from '../templating/image-filters.js';
import type { Link } from '../templating/links.js';
import type { ResizeError } from '../thumbnail/errors.js';
import type { Description } from '../thumbnail/formats.js';
import { type Original, thumbnailRef, unknownVersion } from '../thumbnail/reference.js';
import { descriptionToken } from '../thumbnail/token.js';
import type { Stats } from '../web/operations.js';
import type { Descriptions } from './descriptions.js';
import type { Known } from './known.js';

export interface TrackedThumbnail {
  readonly url: string;
  /** The original's path in its source. */
  readonly image: string;
  /** Null once it is made. Never rejects. */
  readonly done: Promise<ResizeError | null>;
}

export interface Tracked<Result> {
  readonly result: Result;
  readonly thumbnails: TrackedThumbnail[];
}

/** Decides what a render queues, and follows it for those who want to know when it is made. */
export class Scheduler implements Planner {
  readonly batches: Batches;
  private readonly tracking = new AsyncLocalStorage<Map<string, TrackedThumbnail>>();
  private readonly trackers = new Waiters<Outcome>();

  constructor(
    private readonly settings: Settings,
    private readonly queue: Queue,
    private readonly known: Known,
    private readonly descriptions: Descriptions,
    counts: Stats,
  ) {
    this.batches = new Batches(settings, (jobs: Job[]) => {
      counts.batches++;
      for (const job of jobs) counts.queued += job.thumbnails.filter(({ token }) => token !== descriptionToken).length;
      return queue.add(jobs);
    });
  }

  plan(link: Link, level: string, now: number): void {
    const tracked = this.tracking.getStore();
    if (tracked) {
      if (tracked.has(link.url)) this.batches.add(link.thumbnails, level);
      else tracked.set(link.url, this.follow(link, level));
    } else if (this.settings.useQueue) {
      for (const thumbnail of link.thumbnails)
        if (!this.known.has(thumbnail, now)) return this.addUnknown(link, level, now);
    }
  }

  together<Result>(call: () => Result): Result {
    return this.batches.together(call);
  }

  describe(original: Original, level: string, now: number): Description | null {
    const about = thumbnailRef(original, descriptionToken);
    const description = this.descriptions.get(about.id);
    if (description && original.version !== unknownVersion) return description;
    const isKnown = this.known.has(about, now);
    if (!isKnown && this.settings.useQueue) this.batches.add([about], level);
    else if ((!isKnown || !description) && !this.known.hasFailed(about, now)) this.descriptions.load(about.id, about);
    return description;
  }

  /** Queues a link's thumbnails even when they are thought to exist: the worker looks in the store. */
  follow(link: Link, level: string): TrackedThumbnail {
    const outcomes = link.thumbnails.map(({ id }) => this.trackers.wait(id));
    this.batches.add(link.thumbnails, level);
    const firstError = (all: Outcome[]): ResizeError | null =>
      all.length === 0 ? notFound(link.claim.original) : (all.find((outcome) => 'error' in outcome)?.error ?? null);
    return { url: link.url, image: link.claim.original.path, done: Promise.all(outcomes).then(firstError) };
  }

  noteOutcome(id: string, outcome: Outcome): void {
    this.trackers.give(id, outcome);
  }

  batch<Result>(render: () => Result | Promise<Result>): Promise<Result> {
    return this.batches.run(async (batch) => {
      try {
        return await render();
      } finally {
        await batch.end();
      }
    });
  }

  async track<Result>(render: () => Result | Promise<Result>): Promise<Tracked<Result>> {
    const tracked = new Map<string, TrackedThumbnail>();
    const result = await this.tracking.run(tracked, () => this.batch(render));
    return { result, thumbnails: [...tracked.values()] };
  }

  async idle(): Promise<void> {
    await this.batches.sendAll();
    await this.queue.idle();
    await this.descriptions.idle();
  }

  close(error: ResizeError): void {
    this.trackers.giveAll({ error });
    this.tracking.disable();
    this.batches.close();
  }

  private addUnknown(link: Link, level: string, now: number): void {
    const unknown = link.thumbnails.filter((thumbnail) => !this.known.has(thumbnail, now));
    this.batches.add(unknown, level);
  }
}
