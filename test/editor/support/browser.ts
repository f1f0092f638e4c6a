import axe from 'axe-core';
import type { BrowserContextOptions, Locator, Page } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { newPage } from '../../support/browser.js';
import { type Running, Visitor } from './editor.js';

export const phone = { viewport: { width: 375, height: 720 }, hasTouch: true, isMobile: true };

/** A page that fails its test on a script error, a breach of the policy, or a request to another host. */
export async function watchedPage(origin: string, options: BrowserContextOptions = {}): Promise<Page> {
  const page = await newPage({ viewport: { width: 1280, height: 900 }, reducedMotion: 'reduce', ...options });
  page.setDefaultTimeout(20_000);
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.stack ?? error.message));
  page.on(
    'request',
    (request) =>
      void (request.url().startsWith(origin) || request.url().startsWith('data:') || faults.push(request.url())),
  );
  page.on('console', (message) => {
    if (message.type() === 'error' && !message.text().startsWith('Failed to load resource'))
      faults.push(message.text());
  });
  onTestFinished(() => void expect(faults).toEqual([]));
  return page;
}

export async function openEditor(
  running: Running,
  path = '',
  { user = 'ada', ...options }: BrowserContextOptions & { user?: string } = {},
) {
  const page = await watchedPage(running.origin, options);
  const { cookies } = await Visitor.signedIn(running, user);
  const [domain, mountPath] = ['127.0.0.1', new URL(running.url).pathname];
  await page.context().addCookies([...cookies].map(([name, value]) => ({ name, value, domain, path: mountPath })));
  await page.goto(running.url + path);
  await page.locator('h1:not(:text-is("Loading…"))').waitFor();
  return page;
}

export const button = (scope: Page | Locator, name: string | RegExp) =>
  scope.getByRole('button', { name, exact: true });

export const topDialog = (page: Page) => page.locator('dialog[open]').last();

/** A field with its label and messages, by its dotted path. */
export const cell = (page: Page, path: string) => page.locator(`[data-field="${path}"]`);

export const input = (page: Page, path: string) => page.locator(`[name="${path}"]`);

export const textsOf = (locator: Locator) => expect.poll(() => locator.allTextContents());

export const valueOf = (locator: Locator) => expect.poll(() => locator.inputValue());

/** Saves, and waits until the form stands again with what was stored. */
export async function save(page: Page): Promise<void> {
  const reopened = page.waitForResponse((response) => response.url().endsWith('/api/drafts'));
  await button(page, 'Save').click();
  await reopened;
  await page.locator('.card:not([inert]) > .fields').waitFor();
}

export async function drag(page: Page, handle: Locator, target: Locator): Promise<void> {
  await handle.hover();
  const [box, other] = [(await target.boundingBox())!, await target.elementHandle()];
  // Beside the centre, which is neither before nor after the target.
  const [x, y] = [box.x + box.width * 0.45, box.y + box.height * 0.45];
  const list = await handle.evaluateHandle((element) => element.closest('ul'));
  await page.mouse.down();
  // The first move only starts the drag, and Sortable heeds no other until its copy of the item is there.
  await page.mouse.move(x, y - 1);
  await page.locator('.sortable-fallback').waitFor();
  await page.mouse.move(x, y);
  // Sortable looks under the pointer on a timer. It has seen the target once the item stands there, or in its list.
  await page.waitForFunction(
    ({ x, y, list, other }) =>
      list!.contains(other)
        ? document.elementFromPoint(x, y)?.closest('.is-dragged')
        : other!.closest('ul')!.querySelector('.is-dragged'),
    { x, y, list, other },
  );
  await page.mouse.up();
}

export async function dropFiles(zone: Locator, files: Record<string, Buffer>): Promise<void> {
  const encoded = Object.entries(files).map(([name, data]) => [name, data.toString('base64')]);
  const dataTransfer = await zone.page().evaluateHandle((entries) => {
    const transfer = new DataTransfer();
    for (const [name, data] of entries)
      transfer.items.add(new File([Uint8Array.from(atob(data!), (c) => c.charCodeAt(0))], name!));
    return transfer;
  }, encoded);
  await zone.dispatchEvent('dragover', { dataTransfer });
  await zone.dispatchEvent('drop', { dataTransfer });
}

export async function chooseFiles(trigger: Locator, files: Record<string, Buffer>): Promise<void> {
  const [chooser] = await Promise.all([trigger.page().waitForEvent('filechooser'), trigger.click()]);
  await chooser.setFiles(Object.entries(files).map(([name, buffer]) => ({ name, buffer, mimeType: '' })));
}

/** Holds every upload back until the returned function is called. */
export async function holdUploads(page: Page) {
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  await page.route(/\/files\?/, (route) => released.then(() => route.continue()).catch(() => {}));
  return release;
}

/** No finding of axe at any level, and nothing wider than the window. */
export async function expectAccessible(page: Page): Promise<void> {
  if (!(await page.evaluate('"axe" in window'))) await page.evaluate(axe.source);
  const { violations } = (await page.evaluate('axe.run({ preload: false })')) as axe.AxeResults;
  expect(
    violations.flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`)),
  ).toEqual([]);
  const widths = await page.evaluate(() =>
    [...document.querySelectorAll('html, .dialog-body')].map((one) => one.scrollWidth - one.clientWidth),
  );
  expect(Math.max(...widths)).toBe(0);
  expect(await page.evaluate(() => innerWidth)).toBe(page.viewportSize()!.width);
}
