import { LRUCache } from 'lru-cache';
import type { QuietLog } from '../config/logger.js';
import type { Settings } from '../config/settings.js';
import type { Originals, VersionWatch } from '../storage/originals.js';
import { variantsOf } from '../thumbnail/negotiation.js';
import { isRecord } from '../thumbnail/options.js';
import { type Original, type ThumbnailRef, thumbnailRef, unknownVersion } from '../thumbnail/reference.js';
import { type Claim, expiryAfter, type SignedUrls } from '../thumbnail/signed-url.js';
import type { Watermark } from '../thumbnail/spec.js';
import { tokenOf } from '../thumbnail/token.js';
import { type Located, Locator } from './locator.js';
import type { Request } from './requests.js';

/** A signed URL, and the thumbnails that can answer it. */
export interface Link {
  readonly url: string;
  readonly claim: Claim;
  /** None when the original is known to be missing. */
  readonly thumbnails: readonly ThumbnailRef[];
}

/** An image as a template wrote it, with what has been worked out for it. */
export interface Subject extends Located {
  readonly watch: VersionWatch | null;
  readonly links: Map<Request, Link>;
}

const privateLifetime = 3600;
const maxLinksPerSubject = 32;

/** Signs each URL once, and again only when a version or the expiry moves on. */
export class Links {
  private readonly locator: Locator;
  private readonly subjects = new LRUCache<string, Subject>({ max: 10_000 });

  constructor(
    private readonly settings: Pick<Settings, 'sources' | 'watermarks'>,
    private readonly originals: Originals,
    private readonly urls: SignedUrls,
    private readonly log: QuietLog,
  ) {
    this.locator = new Locator(settings.sources);
  }

  /** A string for what is not ours to resize. */
  subjectOf(image: unknown): Subject | string {
    const key = keyOf(image);
    const known = key === null ? undefined : this.subjects.get(key);
    if (known) return known;
    const located = this.locator.locate(image);
    if (typeof located === 'string') return located;
    const subject = { ...located, watch: this.originals.watch(located), links: new Map<Request, Link>() };
    if (key !== null) this.subjects.set(key, subject);
    return subject;
  }

  originalOf({ source, path, watch, givenVersion }: Subject, now: number): Original {
    return { source, path, version: watch ? watch.versionAt(now) : givenVersion };
  }

  isMissing(subject: Subject, now: number): boolean {
    return subject.watch
      ? subject.watch.versionAt(now) === unknownVersion
      : !this.originals.sources.has(subject.source);
  }

  link(subject: Subject, request: Request, now: number): Link {
    const original = this.originalOf(subject, now);
    const watermark = request.watermark === null ? null : this.watermark(request.watermark, now);
    const lifetime = request.expires ?? (this.settings.sources[subject.source]?.private ? privateLifetime : null);
    const expiresAt = lifetime === null ? null : expiryAfter(lifetime, now);

    const known = subject.links.get(request);
    if (
      known?.claim.original.version === original.version &&
      known.claim.expiresAt === expiresAt &&
      known.claim.spec.watermark?.version === watermark?.version
    ) {
      return known;
    }

    const focus = request.hasOwnFocus ? request.spec.focus : (subject.focus ?? request.spec.focus);
    const claim = { original, spec: { ...request.spec, focus, watermark }, expiresAt };
    const isMissing = this.isMissing(subject, now);
    if (isMissing) {
      const { source, path } = original;
      this.log.warn(
        `missing:${source}:${path}`,
        { source, path },
        `A page shows ${path}, which is not in the source named ${source}`,
      );
    }
    const link = { url: this.urls.write(claim), claim, thumbnails: isMissing ? [] : thumbnailsOf(claim) };
    if (subject.links.size >= maxLinksPerSubject) subject.links.clear();
    subject.links.set(request, link);
    return link;
  }

  private watermark(name: string, now: number): Watermark | null {
    const { image, ...placement } = this.settings.watermarks[name]!;
    const subject = this.subjectOf(image);
    // One that no source holds must fail the thumbnail, not be left off it.
    const original =
      typeof subject === 'string'
        ? { source: 'none', path: subject, version: unknownVersion }
        : this.originalOf(subject, now);
    return { ...original, ...placement };
  }
}

export function thumbnailsOf({ original, spec }: Claim): ThumbnailRef[] {
  return variantsOf(spec).map((variant) => thumbnailRef(original, tokenOf(variant)));
}

/** Null for what is not worth remembering. An attachment's key starts with a NUL, which no usable path has. */
function keyOf(image: unknown): string | null {
  if (typeof image === 'string') return image.length > 4096 || image.startsWith('\0') ? null : image;
  if (!isRecord(image) || typeof image.path !== 'string') return null;
  const { path, source, version, width, height, focus } = image;
  return `\0${JSON.stringify([path, source, version, width, height, focus])}`;
}
