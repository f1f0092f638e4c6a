import { setImmediate } from 'node:timers/promises';
import { type JobsOptions, Queue as BullQueue, type QueueBaseOptions } from 'bullmq';
import { type Job, queueNamesOf, type QueueOptions, requestLevel, retries, sharedQueueName } from '../queue.js';
import type { Connection } from './connection.js';
import { dataOf, jobIdOf } from './job-data.js';
import type { Message, OutcomeMessage } from './messages.js';

/** Where a job is. */
export interface Place {
  readonly level: string;
  readonly jobId: string;
}

// BullMQ runs jobs without a priority before all others, so every job gets one.
export const requestPriority = 1;

const day = 86_400;

const notePlaces = `
  for index, key in ipairs(KEYS) do redis.call('SET', key, ARGV[index + 2], 'EX', ${day}) end
  redis.call('PUBLISH', ARGV[1], ARGV[2])`;

const tellOutcome = `
  if ARGV[3] == 'true' then redis.call('DEL', KEYS[1]) end
  redis.call('PUBLISH', ARGV[1], ARGV[2])`;

const forgetPlace = `if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end`;

const placesPerScript = 2000;

/** The levels' queues on BullMQ, and beside them the place of each queued thumbnail, so that any node can find its job. */
export class BullQueues {
  readonly byName: ReadonlyMap<string, BullQueue>;
  readonly baseOptions: QueueBaseOptions & { prefix: string };
  readonly levelNames: readonly string[];

  constructor(
    private readonly connection: Connection,
    private readonly levels: QueueOptions['levels'],
    private readonly defaultLevel: string,
  ) {
    this.levelNames = Object.keys(levels);
    this.baseOptions = {
      connection: connection.client,
      prefix: connection.prefix,
      skipWaitingForReady: true,
      skipVersionCheck: true,
    };
    const options = { ...this.baseOptions, skipMetasUpdate: true };
    // The connection reports outages itself, once.
    this.byName = new Map(
      queueNamesOf(levels).map((name) => [name, new BullQueue(name, options).on('error', () => undefined)]),
    );
  }

  /** A request's job, or one of a level that this process does not know, goes with the default level. */
  queueOf(level: string): BullQueue {
    const { queue } = this.levels[this.levelNames.includes(level) ? level : this.defaultLevel]!;
    return this.byName.get(queue ?? sharedQueueName)!;
  }

  priorityOf(level: string): number {
    return level === requestLevel ? requestPriority : requestPriority + 1 + Math.max(0, this.levelNames.indexOf(level));
  }

  /** One round trip: nothing here waits for a reply before all is written. */
  async send(jobs: readonly Job[], news: Message): Promise<void> {
    const entries = jobs.map((job) => ({ job, jobId: jobIdOf(job) }));
    const write = async (): Promise<void> => {
      const added = [...this.byName.values()].flatMap((queue) => {
        const own = entries.filter(({ job }) => this.queueOf(job.level) === queue);
        const bulk = own.map(({ job, jobId }) => ({
          name: job.original.path || '/',
          data: dataOf(job),
          opts: this.optionsOf(job.level, jobId),
        }));
        return bulk.length > 0 ? [queue.addBulk(bulk)] : [];
      });
      // BullMQ writes after a few promises, and the workers must be woken behind that.
      await Promise.all([...added, setImmediate().then(() => this.notePlaces(entries, news))]);
    };
    await this.connection.ask(write, jobs.length);
  }

  async placeOf(thumbnailId: string): Promise<Place | null> {
    const text = await this.connection.ask((client) => client.get(this.placeKey(thumbnailId)));
    const [level, jobId] = text?.split(' ') ?? [];
    return level && jobId ? { level, jobId } : null;
  }

  stateOf({ level, jobId }: Place): Promise<string> {
    return this.connection.ask(() => this.queueOf(level).getJobState(jobId));
  }

  /** Removes a request's job, unless it runs. No outcome will come to clear its place. */
  async withdraw(thumbnailId: string, { level, jobId }: Place): Promise<void> {
    await this.connection.ask(async (client) => {
      if (await this.queueOf(level).remove(jobId))
        await client.eval(forgetPlace, 1, this.placeKey(thumbnailId), `${level} ${jobId}`);
    });
  }

  /** Never rejects: a node that misses an outcome finds its job gone, and asks again. */
  async tell(message: OutcomeMessage): Promise<void> {
    const args = [this.placeKey(message.id), this.connection.channel, JSON.stringify(message), String(message.isFinal)];
    await this.connection.ask((client) => client.eval(tellOutcome, 1, ...args)).catch(() => undefined);
  }

  async close(): Promise<void> {
    await Promise.all([...this.byName.values()].map((queue) => queue.close()));
  }

  private optionsOf(level: string, jobId: string): JobsOptions {
    const usual = { jobId, priority: this.priorityOf(level), removeOnComplete: true, stackTraceLimit: 0 };
    if (level === requestLevel) return { ...usual, removeOnFail: true };
    // While a broken image's job is kept, its id stops any node from queueing it again.
    return {
      ...usual,
      attempts: retries.attempts,
      backoff: { type: 'exponential', delay: retries.firstDelay },
      removeOnFail: { age: day, count: 1000 },
    };
  }

  private async notePlaces(entries: readonly { job: Job; jobId: string }[], news: Message): Promise<void> {
    const places = entries.flatMap(({ job, jobId }) =>
      job.thumbnails.map(({ id }) => [this.placeKey(id), `${job.level} ${jobId}`] as const),
    );
    const scripts: Promise<unknown>[] = [];
    for (let start = 0; start < places.length; start += placesPerScript) {
      const part = places.slice(start, start + placesPerScript);
      const args = [
        ...part.map(([key]) => key),
        this.connection.channel,
        JSON.stringify(news),
        ...part.map(([, place]) => place),
      ];
      scripts.push(this.connection.client.eval(notePlaces, part.length, ...args));
    }
    await Promise.all(scripts);
  }

  private placeKey(thumbnailId: string): string {
    return this.connection.key(`place.${thumbnailId}`);
  }
}
