import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { button, cell, drag, input, openEditor, save, textsOf, topDialog, valueOf } from './support/browser.js';
import { type Setup, startEditor } from './support/editor.js';

async function story(values?: Record<string, unknown>, options?: Setup['options']) {
  const running = await startEditor({ project: 'fixtures', options });
  const stories = running.content.collection('stories');
  if (values) await stories.save(values);
  const page = await openEditor(running, `/collections/stories/${values ? 1 : 'new'}`);
  return { page, stored: async (): Promise<any> => (await stories.get(1))!.values };
}

const slideTitles = (page: Page) => textsOf(cell(page, 'slides').locator('.item-title'));
const slides = (...captions: string[]) => ({ slides: captions.map((caption) => ({ caption })) });

test('an accordion keeps its limits and titles, and a copy resets what it is told to', async () => {
  const { page, stored } = await story();
  await input(page, 'title').fill('/tales');
  await input(page, 'slides.0.caption').pressSequentially('Old mill');
  await slideTitles(page).toEqual(['Slide 1: Old mill']);
  await valueOf(input(page, 'slides.0.anchor')).toBe('/tales/old-mill');
  expect(await button(page, 'Remove Slide 1: Old mill').isDisabled()).toBe(true);

  await input(page, 'slides.0.seconds').fill('9');
  await button(page, 'Duplicate Slide 1: Old mill').click();
  await button(page, 'Add slide').click();
  await slideTitles(page).toEqual(['Slide 1: Old mill', 'Slide 2: Old mill', 'Slide 3:']);
  expect(await button(page, 'Add slide').isDisabled()).toBe(true);
  await button(page, 'Remove Slide 3:').click();
  await save(page);
  expect((await stored()).slides.map(({ seconds }: any) => seconds)).toEqual([9, 5]);

  await page.getByLabel('Captioned').uncheck();
  await expect.poll(() => page.getByLabel('Caption', { exact: true }).count()).toBe(0);
});

test('items move by keyboard and by dragging, and the browser remembers which are folded', async () => {
  const { page, stored } = await story(slides('a', 'b', 'c'));
  for (const title of ['Slide 1: a', 'Slide 2: b', 'Slide 3: c']) await button(page, title).click();
  await button(page, 'Reorder Slide 1: a').press('ArrowDown');
  await slideTitles(page).toEqual(['Slide 1: b', 'Slide 2: a', 'Slide 3: c']);
  await page.keyboard.press('ArrowDown');
  await slideTitles(page).toEqual(['Slide 1: b', 'Slide 2: c', 'Slide 3: a']);
  await drag(page, button(page, 'Reorder Slide 2: c'), button(page, 'Slide 1: b'));
  await slideTitles(page).toEqual(['Slide 1: c', 'Slide 2: b', 'Slide 3: a']);
  await button(page, 'Slide 2: b').click();
  await save(page);
  expect((await stored()).slides.map(({ caption }: any) => caption)).toEqual(['c', 'b', 'a']);

  const unfolded = () => textsOf(cell(page, 'slides').locator('[aria-expanded=true]'));
  await unfolded().toEqual(['Slide 2: b']);
  await page.reload();
  await unfolded().toEqual(['Slide 2: b']);
});

test('a mistake moves with its item, and unfolds it on saving', async () => {
  const { page } = await story(slides('a', 'b'));
  await input(page, 'slides.0.caption').fill('far too long a caption');
  await cell(page, 'slides').locator('.grip').first().press('End');
  await textsOf(cell(page, 'slides.1.caption').locator('.field-error')).toEqual([
    'Caption must have at most 12 characters',
  ]);
  await cell(page, 'slides').locator('.item-title').last().click();
  await button(page, 'Save').click();
  await expect.poll(() => page.evaluate(() => document.activeElement?.getAttribute('name'))).toBe('slides.1.caption');
});

test('a builder holds items of several kinds, with tabs and nested groups', async () => {
  const { page, stored } = await story();
  const add = async (kind: string) => {
    await button(page, 'Add block').click();
    await topDialog(page).getByRole('button', { name: kind }).click();
  };
  await add('Quotation');
  await add('Links');
  await input(page, 'blocks.1.heading').fill('Further');
  await page.getByRole('tab', { name: 'List' }).click();
  await button(page, 'Add link').click();
  await input(page, 'blocks.1.items.0.url').fill('/more');

  await button(page, 'Save').click();
  await cell(page, 'blocks.0.author').getByText('Author is required').waitFor();
  await input(page, 'blocks.0.author').fill('Ansel');
  await textsOf(page.locator('.builder-list .item-title')).toEqual(['Ansel', 'Links']);
  await save(page);
  expect((await stored()).blocks).toEqual([
    { _group: 'quote', author: 'Ansel' },
    { _group: 'links', heading: 'Further', items: [{ url: '/more' }] },
  ]);
});

test('optional fields are added at the end, reload in order, and are dropped when removed', async () => {
  const { page, stored } = await story();
  const labels = () => textsOf(cell(page, 'author').locator('label'));
  await labels().toEqual(['Name']);
  for (const [label, path] of [
    ['Phone', 'author.phone'],
    ['Website', 'author.website'],
    ['Footnote', 'footnote'],
  ] as const) {
    await button(page, `Add ${label}`).click();
    await input(page, path).fill(label);
  }
  await labels().toEqual(['Name', 'Phone', 'Website']);
  await save(page);
  await page.reload();
  await labels().toEqual(['Name', 'Website', 'Phone']);

  await button(page, 'Remove Phone').click();
  await button(page, 'Remove Footnote').click();
  await save(page);
  expect((await stored()).author).toEqual({ name: 'Anonymous', website: 'Website' });
  expect((await stored()).footnote ?? null).toBeNull();
  await button(page, 'Add Footnote').waitFor();
});

test("a host's filter has the last word on titles, while typing too", async () => {
  const { page } = await story(slides('a'), {
    itemTitle: (title, { item, path }) => `${title} (${item.seconds} s, ${path})`,
  });
  await slideTitles(page).toEqual(['Slide 1: a (5 s, slides.0)']);
  await input(page, 'slides.0.seconds').fill('8');
  await slideTitles(page).toEqual(['Slide 1: a (8 s, slides.0)']);
});

test('spans share rows, and a group takes whole ones', async () => {
  const fields =
    'a: { span: 1 }, b: { span: 2 }, c: { span: 1 }, d: { span: 1, newRow: true }, e: { span: right }, f: { type: group, span: 1, fields: { x: {} } }';
  const running = await startEditor({
    files: { 'collections/rows.yaml': `form: { columns: 3, fields: { ${fields} } }` },
  });
  const page = await openEditor(running, '/collections/rows/new');
  const grid = (await page.locator('.grid').first().boundingBox())!;
  const boxes = await Promise.all([...'abcdef'].map(async (name) => (await cell(page, name).boundingBox())!));
  const rows = [...new Set(boxes.map(({ y }) => y))];
  const sixths = (length: number) => Math.round((length * 6) / grid.width);
  expect(boxes.map(({ x, y, width }) => `row ${rows.indexOf(y)}: ${sixths(x - grid.x)}+${sixths(width)}`)).toEqual([
    'row 0: 0+2',
    'row 0: 2+4',
    'row 1: 0+2',
    'row 2: 0+2',
    'row 2: 3+3',
    'row 3: 0+6',
  ]);
});
