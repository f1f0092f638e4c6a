import type { Spec } from './spec.js';

/** What `negotiate` can become, for the browsers of today, of yesterday and for everything else. */
export const negotiatedFormats = ['compact', 'webp', 'classic'] as const;
export type NegotiatedFormat = (typeof negotiatedFormats)[number] | 'avif';

function weightsIn(accept: string): Map<string, number> {
  const weights = new Map<string, number>();
  for (const range of accept.toLowerCase().split(',')) {
    const [type = '', ...parameters] = range.split(';').map((part) => part.trim());
    const weight = parameters.find((parameter) => /^q\s*=/.test(parameter))?.split('=')[1];
    weights.set(type, weight === undefined ? 1 : Math.min(Number(weight) || 0, 1));
  }
  return weights;
}

/** Old browsers send wildcards for formats they cannot show, so WebP and AVIF count only when named. */
export function negotiate(accept = ''): NegotiatedFormat {
  const weights = weightsIn(accept);
  const weightOf = (subtype: string): number => weights.get(`image/${subtype}`) ?? 0;
  const [avif, webp] = [weightOf('avif'), weightOf('webp')];
  const best = Math.max(avif, webp);
  const wildcard = weights.get('image/*') ?? weights.get('*/*') ?? 0;
  const classic = Math.max(weights.get('image/jpeg') ?? wildcard, weights.get('image/png') ?? wildcard);
  if (best <= 0 || best < classic) return 'classic';
  if (avif < webp) return 'webp';
  return webp > 0 ? 'compact' : 'avif';
}

/** The specs worth making ahead of a request for this one. */
export function variantsOf(spec: Spec): Spec[] {
  return spec.format === 'negotiate' ? negotiatedFormats.map((format) => ({ ...spec, format })) : [spec];
}
