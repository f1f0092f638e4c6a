// One contender makes the gallery, in a process of its own.
import { millisecondsOf } from '../statistics.js';
import { photosIn, variantsIn } from '../workload.js';

const { contender, formats, warmUp, ...settings } = JSON.parse(process.argv[2]);
const { prepare } = await import(`../contenders/${contender}.js`);
const variants = variantsIn(formats);

// One small picture first, so that loading code is no part of anyone's time.
const rehearsal = prepare({ ...settings, ...warmUp });
await rehearsal.make(photosIn(warmUp.folder), variants);
await rehearsal.close?.();

const { make, collect, close } = prepare(settings);
const photos = photosIn(settings.folder);
const cpuBefore = process.cpuUsage();
const milliseconds = await millisecondsOf(() => make(photos, variants));
const { user, system } = process.cpuUsage(cpuBefore);
const peakMegabytes = process.resourceUsage().maxRSS / 1024;
await collect?.(photos, variants);
await close?.();
process.send({ milliseconds, cpuMilliseconds: (user + system) / 1000, peakMegabytes });
