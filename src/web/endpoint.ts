import type { IncomingMessage, ServerResponse } from 'node:http';
import { LRUCache } from 'lru-cache';
import type { QuietLog } from '../config/logger.js';
import type { Settings } from '../config/settings.js';
import { type ErrorCode, ResizeError } from '../thumbnail/errors.js';
import { negotiate, type NegotiatedFormat } from '../thumbnail/negotiation.js';
import type { Claim, SignedUrls } from '../thumbnail/signed-url.js';
import { sendError, sendThumbnail } from './responses.js';
import type { Answer, Lifetime, Order, Supply } from './supply.js';

/** A URL whose signature has been checked. */
interface Ticket {
  readonly claim: Claim;
  readonly isPrivate: boolean;
  readonly orders: Partial<Record<NegotiatedFormat | 'fixed', Order>>;
}

export interface EndpointParts {
  readonly settings: Pick<Settings, 'sources' | 'unversionedMaxAge'>;
  readonly urls: SignedUrls;
  readonly supply: Supply;
  readonly log: QuietLog;
  onRefused(code: ErrorCode): void;
}

const year = 31_536_000;
const forever = `public, max-age=${year}, immutable`;
const hungUp = new ResizeError('not_ready', 'The client has hung up');

/** Answers requests for thumbnails. */
export class Endpoint {
  private readonly tickets = new LRUCache<string, Ticket>({
    max: 20_000,
    maxSize: 4_000_000,
    sizeCalculation: (_, path) => path.length,
  });

  constructor(private readonly parts: EndpointParts) {}

  /** The path of a request that is for the endpoint, or null. */
  pathOf(request: IncomingMessage & { originalUrl?: string }): string | null {
    // Express takes the mount prefix off `url`, while `basePath` has it.
    return this.owned(request.originalUrl) ?? this.owned(request.url);
  }

  /** Never throws or rejects: every failure is a response. Returns nothing when it has answered from memory. */
  answer(request: IncomingMessage, response: ServerResponse, path: string | null): Promise<void> | undefined {
    try {
      if (path === null) throw new ResizeError('not_found', 'There is nothing at this address');
      if (request.method !== 'GET' && request.method !== 'HEAD')
        throw new ResizeError('method_not_allowed', 'Thumbnails answer GET and HEAD');
      const now = Date.now();
      const ticket = this.ticketFor(path, now);
      const order = this.orderFor(ticket, request);
      const answer = order.fromMemory(now);
      if (!answer) return this.fetch(request, response, ticket, order);
      this.send(request, response, ticket, answer, now);
    } catch (error) {
      this.refuse(response, error);
    }
    return undefined;
  }

  private owned(url: string | undefined): string | null {
    if (url === undefined) return null;
    const query = url.indexOf('?');
    const path = query === -1 ? url : url.slice(0, query);
    return this.parts.urls.owns(path) ? path : null;
  }

  private ticketFor(path: string, now: number): Ticket {
    let ticket = this.tickets.get(path);
    if (!ticket) {
      // A copy, as slices of the URL would keep a long query string alive.
      const ownPath = Buffer.from(path).toString();
      const claim = this.parts.urls.read(ownPath);
      ticket = { claim, isPrivate: this.parts.settings.sources[claim.original.source]?.private === true, orders: {} };
      this.tickets.set(ownPath, ticket);
    }
    const { expiresAt } = ticket.claim;
    // A URL from before its source became private must not outlive that.
    if (expiresAt === null ? ticket.isPrivate : now >= expiresAt * 1000)
      throw new ResizeError('url_expired', 'The URL has expired');
    return ticket;
  }

  private orderFor({ claim: { original, spec }, orders }: Ticket, request: IncomingMessage): Order {
    if (spec.format !== 'negotiate') return (orders.fixed ??= this.parts.supply(original, spec));
    const format = negotiate(request.headers.accept);
    return (orders[format] ??= this.parts.supply(original, { ...spec, format }));
  }

  private async fetch(request: IncomingMessage, response: ServerResponse, ticket: Ticket, order: Order): Promise<void> {
    const interest = new AbortController();
    const hangUp = (): void => interest.abort(hungUp);
    response.once('close', hangUp);
    try {
      const answer = await order.fetch(interest.signal);
      this.send(request, response, ticket, answer, Date.now());
    } catch (error) {
      if (!interest.signal.aborted) this.refuse(response, error, ticket.claim);
    } finally {
      response.off('close', hangUp);
    }
  }

  private send(
    request: IncomingMessage,
    response: ServerResponse,
    ticket: Ticket,
    { thumbnail, lifetime }: Answer,
    now: number,
  ): void {
    sendThumbnail(
      request,
      response,
      thumbnail,
      this.cacheControl(ticket, lifetime, now),
      ticket.claim.spec.format === 'negotiate',
    );
  }

  private cacheControl({ claim: { expiresAt }, isPrivate }: Ticket, lifetime: Lifetime, now: number): string {
    if (lifetime === 'none') return 'no-store';
    if (lifetime === 'long' && expiresAt === null) return forever;
    const remaining = expiresAt === null ? year : Math.max(0, Math.floor(expiresAt - now / 1000));
    const maxAge = Math.min(remaining, lifetime === 'long' ? year : this.parts.settings.unversionedMaxAge);
    return `${isPrivate ? 'private' : 'public'}, max-age=${maxAge}`;
  }

  private refuse(response: ServerResponse, cause: unknown, claim?: Claim): void {
    const error = ResizeError.from(cause);
    const { code, message } = error;
    const { source = '', path = '' } = claim?.original ?? {};
    this.parts.onRefused(code);
    if (code === 'source_not_found')
      this.parts.log.warn(`missing:${source}:${path}`, { source, path, code }, `${path}: ${message}`);
    else if (error.isPassing)
      this.parts.log.warn(`${code}:${source}`, { source, path, code, err: error.cause }, message);
    // The host's own timeout may have answered meanwhile.
    if (!response.headersSent) sendError(response, error);
  }
}
