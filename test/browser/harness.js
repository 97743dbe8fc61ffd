// The console of a service that the test has started, in Chromium.
import { deepStrictEqual } from 'node:assert';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { PATIENCE_MS } from '../support/patience.js';
import { onCleanup } from '../support/process.js';

const PASSWORD = 'a password for the tests';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  // Whatever else Chromium may want, no name resolves.
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

const findChromium = () =>
  process.env.PATH.split(delimiter)
    .map((dir) => join(dir, 'chromium'))
    .find(existsSync);

export const link = (page, name) =>
  page.getByRole('navigation').getByRole('link', { name, exact: true });
export const button = (within, name) => within.getByRole('button', { name, exact: true });
export const press = (within, name) => button(within, name).click();
export const see = (within, text) => within.getByText(text).first().waitFor();

/**
 * Takes Playwright's options for a context. Resolves to a blank `page`, and `problems`: every
 * console error, uncaught exception and request that is not for something below `root`.
 */
export async function openBrowser(root, options = {}) {
  const browser = await chromium.launch({ executablePath: findChromium(), args: FLAGS });
  onCleanup(() => browser.close());
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
  context.setDefaultTimeout(PATIENCE_MS);
  const page = await context.newPage();
  const problems = [];
  context.on('console', (message) => {
    if (message.type() === 'error') problems.push(`${message.text()} (${message.location().url})`);
  });
  context.on('weberror', (event) => problems.push(event.error().stack));
  context.on('request', (request) => {
    const url = request.url();
    if (!url.startsWith(root) && !url.startsWith('data:')) problems.push(`asked for ${url}`);
  });
  return { page, problems };
}

/** The same, once it has logged in through the form. */
export async function openConsole(service, options) {
  const [{ page, problems }] = await Promise.all([
    openBrowser(service.url, options),
    service.run(['password'], { input: `${PASSWORD}\n` }),
  ]);
  await page.goto(`${service.url}login`);
  await page.getByLabel('Password').fill(PASSWORD);
  await page.getByRole('button', { name: 'Log in' }).click();
  await page.getByRole('heading', { name: 'Torrents', exact: true }).waitFor();
  return { page, problems };
}

/** Throws if axe-core finds anything serious on the page as it is now. */
export async function assertAccessible(page) {
  await page.evaluate(`window.axe || (() => {${axe.source}})(); 0`);
  const { violations } = await page.evaluate(() =>
    window.axe.run({ preload: false, resultTypes: ['violations'] }),
  );
  const serious = violations
    .filter(({ impact }) => ['serious', 'critical'].includes(impact))
    .flatMap(({ id, nodes }) =>
      nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
    );
  deepStrictEqual(serious, []);
}
