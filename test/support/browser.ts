import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { launchChromium } from '../../scripts/services/browser.js';

export { launchChromium };

let browser: Promise<Browser> | undefined;

// In a hook, because installing Chromium may take longer than a test is allowed.
beforeAll(async () => void (await sharedBrowser()), 900_000);
afterAll(async () => (await browser)?.close());

/** The browser of this test file. */
export function sharedBrowser(): Promise<Browser> {
  return (browser ??= launchChromium());
}

/** A page with cookies and a cache of its own, which is closed when the running test ends. */
export async function newPage(options: BrowserContextOptions = {}): Promise<Page> {
  const context = await (await sharedBrowser()).newContext(options);
  onTestFinished(() => context.close());
  return context.newPage();
}
