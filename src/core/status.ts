import type { Network } from '../queue/network.js';
import type { Queue } from '../queue/queue.js';
import type { Status } from '../web/operations.js';

export async function statusOf(ownQueue: Queue, network: Network | null): Promise<Status> {
  if (!network) return { queue: 'in-process', redis: null, ...(await ownQueue.status()) };
  try {
    const facts = await network.facts();
    return { queue: 'redis', redis: { reachable: true, ...facts }, ...(await network.queue.status()) };
  } catch (error) {
    const redis = { reachable: false, error: (error as Error).message };
    return { queue: 'redis', redis, levels: {}, queues: [], workers: [], failures: [] };
  }
}
