import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { openConfiguration } from '../../core/api/index.ts';
import { variableFor, EnvironmentVariables } from '../../core/config/environment.ts';
import { runBoojum } from '../support/boojum.js';
import { tempDir, writeTree } from '../support/data.js';
import { startService } from '../support/service.js';

afterEach(() => vi.unstubAllEnvs());

test('each declared setting has a variable that means it and no other', async () => {
  const patterns = (await openConfiguration({ home: tempDir() })).declared().map(({ key }) => key);
  expect(patterns.length).toBeGreaterThan(80);
  for (const pattern of patterns) {
    const variables = new EnvironmentVariables({ [variableFor(pattern)]: 'x' });
    const keys = patterns.flatMap((each) => variables.take(each).map(([key]) => key));
    expect(keys).toEqual([pattern.replace('*', 'name')]);
  }
});

test.each([
  ['BOOJUM_SNARK_UPLIMIT', 'snark.upLimit', 'snark.upLimit'],
  [
    'BOOJUM_PLUGIN_TRACKER_SERVER_START_ON_LOAD',
    'plugin.*.startOnLoad',
    'plugin.tracker-server.startOnLoad',
  ],
  ['BOOJUM_LOGGER_RECORD_SNARK__PEER', 'logger.record.*', 'logger.record.snark.peer'],
  ['BOOJUM_snark_label_My_TV_dir', 'snark.label.*.dir', 'snark.label.My_TV.dir'],
  ['BOOJUM_CLIENT_APP_2_MAIN', 'clientApp.*.main', 'clientApp.2.main'],
])('%s', (variable, pattern, key) => {
  expect(new EnvironmentVariables({ [variable]: ' a#b ' }).take(pattern)).toEqual([
    [key, { text: 'a#b', origin: variable }],
  ]);
});

test('any name can be given', () => {
  fc.assert(
    fc.property(fc.string({ minLength: 1 }), (name) => {
      const variables = new EnvironmentVariables({ [`BOOJUM_snark.label.${name}.dir`]: '/x' });
      expect(variables.take('snark.label.*.dir')[0][0]).toBe(`snark.label.${name}.dir`);
    }),
  );
});

test('a variable beats the file and loses to --set, and an empty one is unset', async () => {
  const home = writeTree(tempDir(), { 'snark.config': 'snark.upLimit=1K\nsnark.downLimit=1K\n' });
  vi.stubEnv('BOOJUM_SNARK_UP_LIMIT', '2K');
  vi.stubEnv('BOOJUM_SNARK_DOWN_LIMIT', '');
  vi.stubEnv('BOOJUM_SNARK_MAX_PEERS', '5');
  const onWarning = vi.fn();
  const config = await openConfiguration({ home, set: { 'snark.maxPeers': '6' }, onWarning });
  const values = ['upLimit', 'downLimit', 'maxPeers'].map((key) => config.get(`snark.${key}`));
  expect(values).toEqual(['2K', '1K', '6']);
  await config.set('snark.upLimit', '3K');
  expect(onWarning.mock.calls).toEqual([
    [expect.stringMatching(/^BOOJUM_SNARK_UP_LIMIT overrides/)],
  ]);
});

test('config check names a bad value and a mistyped variable, and no stranger', async () => {
  const env = { BOOJUM_SNARK_PORT: 'high', BOOJUM_NET_ALOW: '::1', BOOJUM_TORRENT_NAME: 'a' };
  const { code, stdout } = await runBoojum(['config', 'check'], { env });
  expect(code).toBe(1);
  expect(stdout.trim().split('\n')).toEqual([
    expect.stringMatching(/^BOOJUM_SNARK_PORT: snark.port is "high"; give/),
    'the environment: unknown setting BOOJUM_NET_ALOW; did you mean BOOJUM_NET_ALLOW?',
  ]);
});

test('the service takes settings and plugin switches from its environment', async () => {
  const env = { BOOJUM_SNARK_UP_LIMIT: '2K', BOOJUM_PLUGIN_PEX_START_ON_LOAD: 'false' };
  const service = await startService({ env });
  expect(await service.cli('stats', '--json')).toMatchObject({ upLimit: 2048 });
  expect(await service.api('GET', '/plugins/pex')).toMatchObject({ state: 'stopped' });
});
