import { expect, onTestFinished } from 'vitest';
import { Deployment, renderPage } from '../../soak/deployment.js';
import { Judge } from '../../soak/judge.js';
import { privateRedis } from '../support/redis.js';

export type Node = Awaited<ReturnType<Deployment['start']>>;
export type Images = Awaited<ReturnType<typeof renderPage>>;

/** Two small photos, a Redis of their own, and no process yet. */
export async function openSite({ down = false } = {}) {
  const redis = await privateRedis({ down });
  const site = new Deployment(redis.url);
  onTestFinished(() => site.remove());
  await site.addPhotos(2, 1200);
  // Longer than a test may run, so an image that arrives shows that the fault was noticed, and not just waited out.
  site.configure({ loadTimeout: 600_000 });
  return { redis, site };
}

export async function expectServed(web: Node, images: Images): Promise<void> {
  const judge = new Judge();
  await Promise.all(images.map((image) => judge.check(web.origin, { ...image, renderedAt: 0 })));
  expect(judge.faults).toEqual([]);
}

export async function metric(node: Node, name: string): Promise<number> {
  const text = await (await fetch(`${node.origin}/metrics`)).text();
  const lines = text.split('\n').filter((line) => line.startsWith(`smart_resize_${name}`));
  if (lines.length === 0) throw new Error(`There is no metric named ${name}`);
  return lines.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

export async function untilWorkersSeen(web: Node, count: number): Promise<void> {
  await expect.poll(() => metric(web, 'workers ')).toBe(count);
}
