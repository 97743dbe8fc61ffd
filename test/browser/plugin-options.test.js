import { beforeEach, expect, test } from 'vitest';
import { namedTorrent } from '../support/downloads.js';
import { needs } from '../support/needs.js';
import { startService } from '../support/service.js';
import { installTagger } from '../support/tagger-plugin.js';
import { assertAccessible, openConsole, press, see } from './harness.js';

beforeEach((context) => needs(context, 'chromium'));

test("an installed plugin's options are in the forms, and its action is in the menu", async () => {
  const service = await startService();
  const { page, problems } = await openConsole(service);
  const dialog = page.getByRole('dialog');
  const field = (label) => dialog.getByLabel(label, { exact: true });
  async function submit(action) {
    await assertAccessible(page);
    await press(dialog, action);
    await dialog.waitFor({ state: 'detached' });
  }
  await installTagger(service);

  await press(page, 'Add your first torrent');
  const file = { name: 'film.torrent', mimeType: '', buffer: namedTorrent('film').bytes };
  await page.locator('[type=file]').setInputFiles(file);
  await dialog.getByText('More options').click();
  await field('Layout').selectOption('flat');
  await field('Shown').selectOption('Off');
  await field('Age').fill('0');
  await submit('Add');
  const added = { 'tagger.layout': 'flat', 'tagger.shown': false, 'tagger.maxAge': 0 };
  expect(await service.status('film')).toMatchObject(added);

  await page.getByRole('link', { name: 'film', exact: true }).click();
  await press(page, 'Options…');
  expect(await field('Age').inputValue()).toBe('0');
  expect(await field('Layout').count()).toBe(0);
  await field('Age').fill('100');
  await dialog.getByRole('alert').getByText('Give a whole number up to 99').waitFor();
  await field('Age').fill('');
  await field('Colour').selectOption('green');
  await field('Tags').fill('a, b');
  await submit('Save');
  const changed = { 'tagger.colour': 'green', 'tagger.tags': ['a', 'b'], 'tagger.maxAge': null };
  expect(await service.status('film')).toMatchObject({ ...added, ...changed });

  await press(page, 'Details');
  await see(page, 'a, b');
  await press(page, 'More');
  await page.getByRole('menuitem', { name: 'Stamp' }).click();
  await expect.poll(() => service.api('GET', '/stamps/film')).toEqual(['green']);

  await service.cli('plugin', 'stop', 'tagger');
  await page.getByText('a, b').waitFor({ state: 'detached' });
  expect(problems).toEqual([]);
});
