import type { Size } from '../../thumbnail/geometry.js';
import { free } from '../free.js';
import type { Plan } from './plan.js';
import { areaOf, frameOf, isSameSize, openRaster, type Raster, scaleTo, toRaster } from './raster.js';
import type { Run } from './threads.js';

interface Rung {
  readonly size: Size;
  readonly frames: number;
  readonly parent: Rung | null;
  /** The thumbnails that are made from it, or from a rung below it. */
  readonly users: Plan[];
  pixels?: Promise<Raster>;
}

/** Scaling twice softens a picture, unless the second step at least halves it. */
const leastStep = 2;

/** The sizes between a decoded original and its thumbnails. Formats share a size, and small sizes come from middle ones. */
export class Ladder {
  readonly #rungs = new Map<Plan, Rung>();
  readonly #scaled: Raster[] = [];

  constructor(
    private readonly decoded: Raster,
    plans: readonly Plan[],
    private readonly runFor: (users: readonly Plan[]) => Run,
  ) {
    const top: Rung = { size: decoded, frames: decoded.frames, parent: null, users: [] };
    const rungs = [top];
    for (const plan of plans.toSorted((a, b) => areaOf(b.scaled) - areaOf(a.scaled) || b.frames - a.frames)) {
      const { scaled, frames } = plan;
      const serves = (rung: Rung, step: number): boolean =>
        rung.frames >= frames && rung.size.width >= scaled.width * step && rung.size.height >= scaled.height * step;
      let rung = serves(top, 1) ? rungs.find((other) => serves(other, 1) && isSameSize(other.size, scaled)) : top;
      if (!rung) {
        rung = { size: scaled, frames, parent: rungs.findLast((other) => serves(other, leastStep)) ?? top, users: [] };
        rungs.push(rung);
      }
      this.#rungs.set(plan, rung);
      for (let above: Rung | null = rung; above; above = above.parent) above.users.push(plan);
    }
  }

  /** The pixels to make a thumbnail from. A size that nothing else needs is left to the thumbnail's own pipeline. */
  async pixelsFor(plan: Plan): Promise<Raster> {
    const rung = this.#rungs.get(plan) ?? null;
    return this.#pixelsOf(rung?.users.length === 1 ? rung.parent : rung, plan.frames);
  }

  /** Only once no thread reads its pixels any more. */
  free(): void {
    for (const { data } of [this.decoded, ...this.#scaled]) free(data);
  }

  async #pixelsOf(rung: Rung | null, frames: number): Promise<Raster> {
    const raster = rung?.parent ? await (rung.pixels ??= this.#scale(rung)) : this.decoded;
    return frames === 1 ? frameOf(raster, 0) : raster;
  }

  async #scale({ parent, size, frames, users }: Rung): Promise<Raster> {
    const larger = await this.#pixelsOf(parent, frames);
    const raster = await this.runFor(users)(({ bind }) =>
      toRaster(bind(scaleTo(openRaster(larger), size)), frames, size),
    );
    this.#scaled.push(raster);
    return raster;
  }
}
