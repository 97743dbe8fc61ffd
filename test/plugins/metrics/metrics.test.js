import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { download, namedTorrent } from '../../support/downloads.js';
import { needs, PYTHON } from '../../support/needs.js';
import { start } from '../../support/process.js';
import { startService } from '../../support/service.js';

const PARSE = `
import json, sys
from prometheus_client.parser import text_string_to_metric_families as parse
families = parse(sys.stdin.buffer.read().decode())
print(json.dumps([[s.name, s.labels, s.value, f.type] for f in families for s in f.samples]))`;

const ODD_LABEL = 'a "quoted" \\ é';
let service;

beforeAll(async () => {
  service = await startService();
  await download(service, namedTorrent('secret-name', 100_000), { labels: [ODD_LABEL, 'both'] });
  for (let n = 0; n < 4; n++) {
    const labels = Array.from({ length: 30 }, (_, each) => `z${n}-${each}`);
    await service.add(namedTorrent(`paused-${n}`, 1000).bytes, {
      paused: true,
      labels: [...labels, 'both'],
    });
    await service.waitFor(`paused-${n}`, 'paused');
  }
});

const asStranger = (path, options) => fetch(new URL(path, service.url), options);
const scrape = async () => (await service.fetch('metrics')).text();

test("Prometheus's own parser reads it, and the figures are the session's", async (context) => {
  needs(context, 'prometheusClient');
  const response = await service.fetch('metrics');
  expect(response.headers.get('Content-Type')).toMatch(/^text\/plain; version=0\.0\.4/);
  const parser = start(PYTHON, ['-c', PARSE], { input: await response.text() });
  const samples = JSON.parse((await parser.waitForSuccess()).stdout);
  for (const sample of [
    ['boojum_up', {}, 1, 'gauge'],
    ['boojum_transferred_bytes_total', { direction: 'down' }, 100_000, 'counter'],
    ['boojum_torrents', { state: 'paused' }, 4, 'gauge'],
    ['boojum_torrents', { state: 'error' }, 0, 'gauge'],
    ['boojum_verified_bytes', {}, 100_000, 'gauge'],
    ['boojum_left_bytes', {}, 4000, 'gauge'],
    ['boojum_label_torrents', { label: ODD_LABEL }, 1, 'gauge'],
    ['boojum_label_torrents', { label: 'both' }, 5, 'gauge'],
    ['boojum_torrent_events_total', { event: 'added' }, 5, 'counter'],
    ['boojum_network_up', { network: 'ip' }, 1, 'gauge'],
  ])
    expect(samples).toContainEqual(sample);
});

test('its labels are bounded and name no torrent, and the manual lists every metric', async () => {
  const text = await scrape();
  expect(text.match(/^boojum_label_torrents\{/gm)).toHaveLength(100);
  expect(text).not.toMatch(/secret-name|[0-9a-f]{40}/);
  const manual = readFileSync(new URL('../../../docs/metrics.md', import.meta.url), 'utf8');
  const names = (from, pattern) => [...from.matchAll(pattern)].map(([, name]) => name).sort();
  expect(names(text, /^# TYPE (\w+)/gm)).toEqual(names(manual, /^\| `(\w+_\w+)`/gm));
});

test('a stranger learns up or down, and nothing else', async () => {
  const health = async (options) => {
    const response = await asStranger('health', options);
    return [response.status, await response.text()];
  };
  expect(await health()).toEqual([200, 'up\n']);
  expect(await health({ method: 'HEAD' })).toEqual([200, '']);
  expect((await asStranger('health/more')).status).toBe(404);
  for (const path of ['metrics', 'health%2f../metrics', 'healthy'])
    expect((await asStranger(path)).status, path).toBe(401);

  await service.api('POST', '/clients/snark/stop');
  expect(await health()).toEqual([503, 'down\n']);
  const text = await scrape();
  expect(text).toMatch(/^boojum_up 0$/m);
  expect(text).not.toMatch(/^boojum_torrents/m);
  await service.api('POST', '/clients/snark/start');
  expect(await health()).toEqual([200, 'up\n']);
});
