// The options, action and data of an installed plugin, through the command and the HTTP API.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BOOJUM } from '../support/boojum.js';
import { tempDir, writeTree } from '../support/data.js';
import { namedTorrent } from '../support/downloads.js';
import { run, until } from '../support/process.js';
import { startService } from '../support/service.js';
import { installTagger, serviceWithTagger } from '../support/tagger-plugin.js';

const film = namedTorrent('film');
const PATH = `/torrents/${film.infoHash}`;
const refusal = (words) => ({ status: 400, body: { error: expect.stringContaining(words) } });

test('the commands have its flags and its verb, with help and completions', async () => {
  const service = await serviceWithTagger();
  const file = join(writeTree(tempDir(), { 'film.torrent': film.bytes }), 'film.torrent');
  const flags = '--tagger-layout flat --tag a --tag b --no-tagger-shown --up-limit 1K --json';
  expect(await service.cli('add', file, ...flags.split(' '))).toMatchObject([
    {
      upLimit: 1024,
      'tagger.colour': 'red',
      'tagger.layout': 'flat',
      'tagger.tags': ['a', 'b'],
      'tagger.shown': false,
    },
  ]);

  const options = (line) => service.run(['options', 'film', ...line.split(' ')]);
  const { stdout } = await options('--tagger-colour=green --untag a --tagger-max-age 7');
  expect(stdout).toMatch(/^Colour +green\nNote +none\nTags +b\nShown +no\nAge +7\nLayout +flat$/m);
  expect((await options('--tagger-max-age default')).stdout).toMatch(/^Age +default$/m);
  for (const [line, words] of [
    ['--tagger-max-age 100', 'give a whole number up to 99 or default'],
    ['--tagger-colour blue', 'red, green'],
    ['--tagger-layout deep', 'unknown option'],
  ])
    expect(await options(line)).toMatchObject({ code: 2, stderr: expect.stringContaining(words) });

  expect(await service.cli('tagger-stamp', '--all')).toMatch(/^stamped \w{8} film\n$/);
  expect(await service.api('GET', '/stamps/film')).toEqual(['green']);

  expect(await service.cli('add', '--help')).toMatch(/--tagger-layout <choice> +sets its Layout/);
  expect(await service.cli('help', 'options')).toContain('--untag <name>');
  expect(await service.cli('--help')).toMatch(/tagger-stamp .*note the colour/);
  for (const [line, words] of [
    ['tagger-', ['tagger-stamp']],
    ['options film --tagger-c', ['--tagger-colour']],
    ['add x --tagger-layout ', ['flat', 'deep']],
  ]) {
    const typed = `boojum --home '${service.home}' ${line}`;
    const answer = await run(process.execPath, [BOOJUM, 'complete', '--', typed]);
    expect(answer.stdout.match(/^[^\t\n]+/gm)).toEqual(words);
  }
});

test('the API follows the plugin as it comes and goes, and cuts off no request', async () => {
  const service = await startService();
  await service.add(film.bytes);
  const described = async () => {
    const { paths } = await service.api('GET', '/openapi.json');
    const { schema } = paths['/api/v1/torrents/{id}'].patch.requestBody.content['application/json'];
    return [
      schema.properties['tagger.colour']?.enum,
      '/api/v1/torrents/{id}/tagger.stamp' in paths,
    ];
  };
  const patch = (body) => service.request('PATCH', PATH, body);
  const events = (await service.fetch('api/v1/events')).body.pipeThrough(new TextDecoderStream());
  expect(await described()).toEqual([undefined, false]);

  await installTagger(service);
  expect(await described()).toEqual([['red', 'green'], true]);
  expect((await patch({ 'tagger.note': ' mine ' })).body['tagger.note']).toBe('mine');
  expect(await patch({ 'tagger.colour': 'blue' })).toMatchObject(refusal('tagger.colour'));
  expect(await patch({ 'tagger.note': 'a\nb' })).toMatchObject(refusal('on one line'));
  expect(await patch({ 'tagger.layout': 'flat' })).toMatchObject(refusal('tagger.layout'));
  let text = '';
  for await (const chunk of events) if ((text += chunk).includes('"mine"')) break;
  expect(text).toContain('"tagger.note":"mine"');

  await service.cli('plugin', 'stop', 'tagger');
  expect(await described()).toEqual([undefined, false]);
  expect(await patch({ 'tagger.note': '' })).toMatchObject(refusal('tagger.note'));
  expect((await service.request('POST', `${PATH}/tagger.stamp`)).status).toBe(404);
});

test('its data outlasts a crash and a run without the plugin, and goes with the torrent', async () => {
  const service = await serviceWithTagger();
  await service.add(film.bytes, { 'tagger.colour': 'green' });
  await service.api('POST', `${PATH}/tagger.stamp`);
  await service.cli('plugin', 'stop', 'tagger');
  await service.kill();
  await service.start();
  expect(await service.api('PATCH', PATH, { inOrder: true })).not.toHaveProperty(['tagger.colour']);
  await service.restart();
  await service.cli('plugin', 'start', 'tagger');
  expect((await service.status('film'))['tagger.colour']).toBe('green');
  expect(await service.api('GET', '/stamps/film')).toEqual(['green']);

  await service.api('DELETE', PATH);
  expect((await service.add(film.bytes))['tagger.colour']).toBe('red');
  expect(await service.api('GET', '/stamps/film')).toEqual([]);
});

test('the recipe in docs/contributing.md pauses only the torrent that has its flag', async () => {
  const page = readFileSync(new URL('../../docs/contributing.md', import.meta.url), 'utf8');
  const [, recipe] = /### A plugin\n.*?```js\n(.*?)```/s.exec(page);
  const dir = writeTree(tempDir(), {
    'plugin.config': 'name=autopause\nversion=1.0.0\ndepends=snark\nmodule=module.mjs\n',
    'module.mjs': recipe,
  });
  const service = await startService();
  await service.cli('plugin', 'install', '--unsigned', dir);
  for (const [name, state, ...flags] of [
    ['kept', 'seeding'],
    ['chosen', 'paused', '--pause-when-finished'],
  ]) {
    const torrent = namedTorrent(name);
    const file = join(writeTree(tempDir(), { 'a.torrent': torrent.bytes }), 'a.torrent');
    await service.cli('add', file, '--peer', (await torrent.seed()).address, ...flags);
    const status = () => service.cli('list', '--json').then((all) => all.at(-1));
    await until(state, async () => (await status()).state === state);
  }
  const states = (await service.cli('list', '--json')).map(({ state }) => state);
  expect(states).toEqual(['seeding', 'paused']);
});
