import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import {
  button,
  cell,
  drag,
  expectAccessible,
  input,
  openEditor,
  save,
  textsOf,
  topDialog,
} from './support/browser.js';
import { startEditor } from './support/editor.js';

async function openDesigner() {
  const definition = '# Kept\nform:\n  fields:\n    title: # also kept\n    note:\n';
  const running = await startEditor({ files: { 'collections/trips.yaml': definition } });
  await running.content.collection('trips').save({ title: 'Stored' });
  const page = await openEditor(running, '/designer');
  await page.getByRole('link', { name: 'Trips', exact: true }).last().click();
  await cell(page, 'title').waitFor();
  return { running, page, text: () => readFileSync(join(running.root, 'collections/trips.yaml'), 'utf8') };
}

const setting = (page: Page, label: string) => topDialog(page).getByLabel(label);
const choice = (page: Page, number: number) => topDialog(page).getByRole('textbox', { name: `Choice ${number}` });
const apply = (page: Page) => button(topDialog(page), 'Apply').click();
const previewed = (page: Page) => textsOf(page.locator('.result :is(.section-title, .label)'));

async function saveDesign(page: Page) {
  await button(page, 'Save').click();
  await page.getByText('No changes').waitFor();
}

test('fields are made and laid out beside a live preview, and the form then has them', async () => {
  const { running, page, text } = await openDesigner();
  await button(page, 'Add section').click();
  await setting(page, 'Name').fill('Travel');
  await apply(page);
  await page.getByLabel('Columns of Travel').selectOption('3');

  await button(page, 'New field').click();
  await apply(page);
  await page.getByText('Give it a label.').waitFor();
  await setting(page, 'Label').fill('Going by');
  await setting(page, 'Type').selectOption('Dropdown');
  await choice(page, 1).fill('Night train');
  await button(page, 'Add choice').click();
  await choice(page, 2).fill('Ferry');
  await expectAccessible(page);
  await setting(page, 'Section').selectOption('Travel');
  await setting(page, 'Width').selectOption('2 of 3 columns');
  await apply(page);
  await previewed(page).toEqual(['Title', 'Note', 'Travel', 'Going by']);

  await drag(page, button(page, 'Reorder Note'), page.locator('.block', { hasText: 'Going by' }));
  await expect.poll(() => page.getByRole('group', { name: 'Travel' }).first().locator('.block').count()).toBe(2);
  await page.locator('.block', { hasText: 'Note' }).locator('.child-text').click();
  await setting(page, 'Optional').check();
  await apply(page);
  await button(page, 'Add Note').waitFor();
  await page.getByRole('link', { name: 'Media' }).click();
  await button(page, 'Keep editing').click();
  expect(text()).not.toContain('going_by');

  await saveDesign(page);
  expect(text()).toMatch(/# Kept[^]*# also kept[^]*span: 2/);
  await page.goto(`${running.url}/collections/trips/1`);
  await input(page, 'going_by').selectOption('Night train');
  await save(page);
  expect(await running.content.read.trips!.find(1)).toMatchObject({ title: 'Stored', going_by: 'night-train' });
});

test('a saved group keeps its name, its multiple and its fields, and leaves as a whole', async () => {
  const { page, text } = await openDesigner();
  await page.getByRole('tab', { name: 'Groups' }).click();
  await button(page, 'New group').click();
  await setting(page, 'Label').fill('Stops');
  await setting(page, 'Multiple').check();
  await button(page, 'Add field').click();
  await setting(page, 'Label').fill('Town');
  await apply(page);
  await button(page, 'Remove Town').waitFor();
  await apply(page);
  await saveDesign(page);
  expect(text()).toMatch(/stops:[^]*multiple: true[^]*town:/);

  await page.getByRole('tab', { name: 'Groups' }).click();
  await page.locator('.catalogue .pill').click();
  await button(page, 'Reorder Town').waitFor();
  expect([await setting(page, 'Name').isDisabled(), await setting(page, 'Multiple').isDisabled()]).toEqual([
    true,
    true,
  ]);
  expect(await button(page, 'Remove Town').count()).toBe(0);
  await page.keyboard.press('Escape');
  await button(page, 'Remove Stops').click();
  await saveDesign(page);
  expect(text()).not.toMatch(/stops|town/);
});

test('taking out a field with stored values is explained at once, and can be undone', async () => {
  const { page } = await openDesigner();
  await button(page, 'Remove Title').click();
  await textsOf(page.locator('.result .alert')).toEqual([expect.stringMatching(/title[^]*migration/)]);
  await button(page, 'Put Title back').click();
  await page.getByText('No changes').waitFor();
  await textsOf(page.locator('.result .alert')).toEqual([]);
});

test('a choice keeps its stored value under a new label, and a new one never takes a saved value', async () => {
  const definition = 'form:\n  fields:\n    by: { type: dropdown, options: { bus: Bsu, ship: Ship, car: Car } }\n';
  const running = await startEditor({ files: { 'collections/trips.yaml': definition } });
  const page = await openEditor(running, '/designer/trips');
  await page.locator('.catalogue .pill').click();
  await choice(page, 1).fill('Coach');
  await button(page, 'Remove choice 2').click();
  await button(page, 'Add choice').click();
  await choice(page, 3).fill('SHIP');
  await button(page, 'Reorder choice 3').press('ArrowUp');
  await apply(page);
  await saveDesign(page);
  expect(await running.content.collection('trips').form.options('by', {})).toEqual([
    { value: 'bus', label: 'Coach' },
    { value: 'SHIP', label: 'SHIP' },
    { value: 'car', label: 'Car' },
  ]);
});
