import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { jpeg } from '../support/images.js';
import { button, openEditor, textsOf, valueOf } from './support/browser.js';
import { startEditor } from './support/editor.js';

const shoots = [
  { title: 'Alps', country: 'fr', city: 'Lyon', guests: 4, day: '2025-01-10', paid: true },
  { title: 'Bridges', country: 'it', city: 'Venice', guests: 30, day: '2025-02-10', notes: 'Bring boots' },
  { title: 'Cafés 100%', country: 'fr', city: 'Paris', guests: 12, day: '2025-03-10' },
  { title: 'Domes', country: 'it', city: 'Rome', guests: 9, day: '2025-04-10', outdoors: true, permit: 'A1' },
];

async function openList(query = '') {
  const running = await startEditor({ project: 'fixtures' });
  for (const [index, values] of shoots.entries()) {
    const draft = await running.content.drafts.open({ collection: 'shoots' });
    const cover = index === 0 ? await draft.upload({ name: 'alps.jpg', body: await jpeg() }) : null;
    await draft.save({ ...values, cover });
  }
  return openEditor(running, `/collections/shoots${query}`);
}

const titles = (page: Page) => textsOf(page.locator('.row-link'));
const queryOf = (page: Page) => decodeURIComponent(new URL(page.url()).search);
const filters = (page: Page) => page.getByRole('group', { name: 'Filters' });
const openScope = (page: Page, name: string) => button(filters(page), new RegExp(`^${name}`)).click();

test('a list has thumbnails, and keeps its page, sorting and search in the URL', async () => {
  const page = await openList();
  await titles(page).toEqual(['Alps', 'Bridges', 'Cafés 100%']);
  await page.waitForFunction(() => document.querySelector<HTMLImageElement>('td img')?.naturalWidth === 112);
  await button(page, 'Next page').click();
  await titles(page).toEqual(['Domes']);
  expect(queryOf(page)).toBe('?page=2');

  const guests = button(page.getByRole('table'), 'Guests');
  await guests.click();
  await titles(page).toEqual(['Alps', 'Domes', 'Cafés 100%']);
  await guests.click();
  await titles(page).toEqual(['Bridges', 'Cafés 100%', 'Domes']);
  await page.goBack();
  await titles(page).toEqual(['Alps', 'Domes', 'Cafés 100%']);

  await page.getByLabel('Search shoots').fill('%');
  await titles(page).toEqual(['Cafés 100%']);
  await page.reload();
  await page.locator('.row-link').click();
  await button(page, 'Cancel').click();
  await titles(page).toEqual(['Cafés 100%']);
  await valueOf(page.getByLabel('Search shoots')).toBe('%');
  expect(queryOf(page)).toBe('?sort=guests&direction=asc&search=%');
});

test('a scope offers what the one before it allows, and is reset when that changes', async () => {
  const page = await openList('?page=2');
  await openScope(page, 'Country');
  await page.getByLabel('Italy').check();
  await titles(page).toEqual(['Bridges', 'Domes']);
  await openScope(page, 'City');
  await textsOf(page.locator('.scope-panel label')).toEqual(['Anywhere', 'Rome', 'Venice']);
  await page.getByLabel('Rome').check();
  await titles(page).toEqual(['Domes']);
  expect(queryOf(page)).toBe('?filter.country=it&filter.city=Rome');

  await page.reload();
  await titles(page).toEqual(['Domes']);
  await openScope(page, 'Country: Italy');
  await page.getByLabel('France').check();
  await page.getByText('1–3 of 4').waitFor();
  expect(queryOf(page)).toBe('?filter.country=it&filter.country=fr');
});

test('every other type of scope filters, and is cleared again', async () => {
  const page = await openList();
  const cases: [string, () => Promise<void>, string, string[]][] = [
    [
      'Paid',
      () => filters(page).getByLabel('No', { exact: true }).check(),
      'paid=0',
      ['Bridges', 'Cafés 100%', 'Domes'],
    ],
    ['Notes', () => page.getByRole('searchbox', { name: 'Notes' }).fill('boots'), 'notes=boots', ['Bridges']],
    ['Guests', () => page.getByLabel('From').fill('10'), 'guests=10..', ['Bridges', 'Cafés 100%']],
    ['Day', () => page.getByLabel('To', { exact: true }).fill('2025-02-10'), 'day=..2025-02-10', ['Alps', 'Bridges']],
  ];
  for (const [name, choose, query, expected] of cases) {
    await openScope(page, name);
    await choose();
    await titles(page).toEqual(expected);
    expect(queryOf(page)).toBe(`?filter.${query}`);
    await button(page, 'Clear').click();
    await page.getByText('1–3 of 4').waitFor();
  }
  await page.getByLabel('Outdoors').check();
  await titles(page).toEqual(['Domes']);
});

test('what was typed into a scope counts when the scope is closed at once', async () => {
  const page = await openList();
  await openScope(page, 'Guests');
  await page.getByLabel('From').fill('5');
  await page.getByLabel('To', { exact: true }).fill('10');
  await page.keyboard.press('Escape');
  await titles(page).toEqual(['Domes']);
  await openScope(page, 'Guests');
  await page.getByLabel('From').fill('1');
  await page.locator('h1').click();
  await titles(page).toEqual(['Alps', 'Domes']);
});

test.each([
  ['?search=nothing', 'Nothing matches'],
  ['?search=nowhere&page=9', 'Nothing matches'],
  ['?sort=gone', 'gone'],
  ['?filter.guests=many', 'many'],
])('the stale link %s says so, and leads back to the whole list', async (query, message) => {
  const page = await openList(query);
  await textsOf(page.locator('.empty, .alert')).toEqual([expect.stringContaining(message)]);
  await button(page, 'Show all').click();
  await titles(page).toHaveLength(3);
});

test("a scope's default applies until it is cleared, also across a reload", async () => {
  const definition =
    'form: { fields: { title: {}, open: { type: switch } } }\nscopes: { open: { type: checkbox, default: true } }';
  const running = await startEditor({ files: { 'collections/tasks.yaml': definition } });
  for (const open of [true, false]) await running.content.collection('tasks').save({ title: String(open), open });
  const page = await openEditor(running, '/collections/tasks');
  await titles(page).toEqual(['true']);
  await page.getByLabel('Open').uncheck();
  await page.reload();
  await titles(page).toHaveLength(2);
});

test('a page past the end shows the last one', async () => {
  const page = await openList('?page=9');
  await titles(page).toEqual(['Domes']);
  await textsOf(page.locator('.pager .hint')).toEqual(['4–4 of 4', 'Page 2 of 2']);
});
