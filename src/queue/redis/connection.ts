import { EventEmitter } from 'node:events';
import { Cluster, Redis, type RedisOptions as ClientOptions } from 'ioredis';
import type { Logger } from '../../config/logger.js';
import type { RedisOptions } from '../../config/schema.js';
import { ResizeError } from '../../thumbnail/errors.js';
import { type Message, messageIn } from './messages.js';

/** How long Redis may stay silent before it counts as frozen. */
const answerTimeout = 2000;

const reconnectDelay = (tries: number): number => Math.min(tries * 100, 1000);

// A command fails at once while Redis is away. What must not be lost is held, within a bound, by the queue.
const failFast = {
  enableOfflineQueue: false,
  maxRetriesPerRequest: 0,
  autoResendUnfulfilledCommands: false,
  autoResubscribe: false,
  lazyConnect: false,
  keyPrefix: '',
} satisfies ClientOptions;

const usual = {
  connectTimeout: 3000,
  socketTimeout: 6000,
  disconnectTimeout: 100,
  retryStrategy: reconnectDelay,
  sentinelRetryStrategy: reconnectDelay,
  sentinelCommandTimeout: answerTimeout,
  // After a failover the old master answers, but takes no writes.
  reconnectOnError: (error: Error): boolean => error.message.includes('READONLY'),
} satisfies ClientOptions;

function clientFor(address: string | RedisOptions): Redis | Cluster {
  if (typeof address === 'string') return new Redis(address, { ...usual, ...failFast });
  const { cluster, url, ...given } = address;
  const options = { ...usual, ...given, ...failFast };
  if (!cluster) return typeof url === 'string' ? new Redis(url, options) : new Redis(options);
  const { natMap, dnsLookup } = given as ConstructorParameters<typeof Cluster>[1] & object;
  return new Cluster([...cluster], {
    redisOptions: { ...given, socketTimeout: usual.socketTimeout, disconnectTimeout: usual.disconnectTimeout },
    clusterRetryStrategy: reconnectDelay,
    enableOfflineQueue: false,
    ...(natMap && { natMap }),
    ...(dnsLookup && { dnsLookup }),
  });
}

/** One client for commands and one for messages, which are up or down together. */
export class Connection extends EventEmitter<{ up: []; down: []; message: [Message] }> {
  readonly client: Redis | Cluster;
  /** In braces, so that a Cluster keeps all keys in one slot and a script may touch several. */
  readonly prefix: string;
  readonly channel: string;
  /** Resolves when the first attempt has succeeded or failed. */
  readonly firstAttempt: Promise<void>;
  isUp = false;
  private readonly subscriber: Redis | Cluster;
  private isSubscribed = false;
  private isClosed = false;
  private outage: string | null = null;

  constructor(
    address: string | RedisOptions,
    prefix: string,
    private readonly logger: Logger,
  ) {
    super();
    this.client = clientFor(address);
    this.subscriber = clientFor(address);
    this.prefix = `{${prefix.replace(/[{}]/g, '')}}`;
    // Channels span database numbers, which keys do not.
    this.channel = this.key(`messages:${this.client instanceof Redis ? this.client.options.db : 0}`);

    for (const client of [this.client, this.subscriber] as EventEmitter[]) {
      client.on(
        'error',
        (error: Error & { code?: string }) => this.isUp || this.goDown(error.message || error.code || 'no answer'),
      );
      client.on('close', () => this.goDown('the connection closed'));
    }
    (this.client as EventEmitter).on('ready', () => this.goUp());
    (this.subscriber as EventEmitter)
      .on('ready', () => void this.subscribe())
      .on('close', () => (this.isSubscribed = false))
      .on('message', (_: string, text: string) => {
        const message = messageIn(text);
        if (message) this.emit('message', message);
      });

    const attempt = new Promise<void>((resolve) => this.once('up', resolve).once('down', resolve));
    this.firstAttempt = within(answerTimeout, attempt).catch(() => this.goDown('no answer'));
  }

  key(name: string): string {
    return `${this.prefix}:${name}`;
  }

  /** Rejects with `not_ready` at once while Redis is down, and soon when it has frozen. */
  async ask<Reply>(command: (client: Redis | Cluster) => Promise<Reply>, extraTime = 0): Promise<Reply> {
    if (!this.isUp) await this.firstAttempt;
    if (!this.isUp) throw unreachable(this.outage);
    try {
      return await within(answerTimeout + extraTime, command(this.client));
    } catch (error) {
      if (error instanceof Silence) this.reconnect();
      const { name, message } = error as Error;
      throw name === 'ReplyError' ? new ResizeError('not_ready', `Redis refused (${message})`) : unreachable(message);
    }
  }

  publish(message: Message): Promise<unknown> {
    return this.ask((client) => client.publish(this.channel, JSON.stringify(message)));
  }

  async close(): Promise<void> {
    // Replies come in order, so this one means that all before it has arrived.
    if (this.isUp) await this.ask((client) => client.ping()).catch(() => undefined);
    this.isClosed = true;
    this.goDown('the resizer is closed');
    this.client.disconnect();
    this.subscriber.disconnect();
  }

  private async subscribe(): Promise<void> {
    try {
      await this.subscriber.subscribe(this.channel);
      this.isSubscribed = true;
      this.goUp();
    } catch (error) {
      this.goDown((error as Error).message);
      setTimeout(() => this.isClosed || this.isSubscribed || void this.subscribe(), 1000).unref();
    }
  }

  private reconnect(): void {
    if (!this.isUp) return;
    this.goDown('no answer');
    this.isSubscribed = false;
    this.client.disconnect(true);
    this.subscriber.disconnect(true);
  }

  private goUp(): void {
    if (this.isUp || this.isClosed || !this.isSubscribed || this.client.status !== 'ready') return;
    if (this.outage) this.logger.info({}, 'Redis answers again');
    [this.isUp, this.outage] = [true, null];
    this.emit('up');
  }

  private goDown(reason: string): void {
    if (this.outage) return;
    [this.isUp, this.outage] = [false, reason];
    if (!this.isClosed)
      this.logger.warn({ reason }, `Redis cannot be reached (${reason}). Jobs are held until it is back`);
    this.emit('down');
  }
}

export function unreachable(reason: string | null): ResizeError {
  return new ResizeError('not_ready', `Redis cannot be reached (${reason})`);
}

class Silence extends Error {}

function within<Value>(milliseconds: number, promise: Promise<Value>): Promise<Value> {
  return new Promise((resolve, reject) => {
    // After a long synchronous task, timers run before the replies that arrived meanwhile are read.
    let timer = setTimeout(() => (timer = setTimeout(() => reject(new Silence('no answer')), 200)), milliseconds - 200);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
