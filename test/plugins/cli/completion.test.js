import fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { BOOJUM } from '../../support/boojum.js';
import { tempDir, writeTree } from '../../support/data.js';
import { namedTorrent } from '../../support/downloads.js';
import { needs } from '../../support/needs.js';
import { run } from '../../support/process.js';
import { startService } from '../../support/service.js';

const NAME = "it's $(a) film";
const [film, dashed] = [namedTorrent(NAME), namedTorrent('--data')];
let home;

beforeAll(async () => {
  const service = await startService();
  for (const { bytes } of [film, dashed]) await service.add(bytes, { paused: true, labels: 'tv' });
  ({ home } = service);
});

test.concurrent.each([
  ['boojum compl', ['completion']],
  ['boojum help plugin ke', ['keygen']],
  ['boojum list --label ', ['tv']],
  ['boojum --verbose add x --network i', ['ip', 'i2p']],
  ['boojum pause ', [NAME, dashed.infoHash.slice(0, 12)]],
  [`boojum move "it's $`, [NAME]],
  ['boojum move a ', [':dirs']],
  ['boojum nonsense ', []],
])('%s', async (line, words) => {
  const args = [BOOJUM, 'complete', '--', line.replace(' ', ` --home '${home}' `)];
  const { stdout } = await run(process.execPath, args);
  expect(stdout.match(/^[^\t\n]+/gm) ?? []).toEqual(words);
});

const SHELLS = {
  bash: ['bash --norc', 'source <(boojum completion bash)'],
  zsh: ['zsh -f', 'autoload compinit; compinit -uD; source <(boojum completion zsh)'],
  fish: ['fish --no-config', 'boojum completion fish | source'],
};

for (const [shell, [command, setUp]] of Object.entries(SHELLS)) {
  test.concurrent(`the Tab key in ${shell}`, async (context) => {
    if (shell !== 'bash') needs(context, shell);
    // It completes as the real command does, and only records what else it is asked.
    const wrapper = `#!/bin/sh
      case $1 in comp*) exec "${process.execPath}" "${BOOJUM}" "$@" ;; esac
      printf '%s|' "$@" >>ran; echo >>ran`;
    const cwd = writeTree(tempDir(), { 'bin/boojum': wrapper, 'some file': '', 'state/a': '' });
    fs.chmodSync(join(cwd, 'bin/boojum'), 0o755);
    const lines = ['imp\tqb\tst\t --dr\t', 'show it\t', 'info so\t', 'start --set snark.upL\t1M'];
    const input = [setUp, ...lines.map((line) => `boojum ${line}`), 'exit', ''].join('\n');
    const env = {
      PATH: `${cwd}/bin:${process.env.PATH}`,
      BOOJUM_HOME: home,
      HOME: cwd,
      TERM: 'xterm',
    };
    await run('script', ['--quiet', '--command', command, '/dev/null'], { cwd, env, input });
    expect(fs.readFileSync(join(cwd, 'ran'), 'utf8').trim().split('\n')).toEqual([
      expect.stringMatching(/^import\|qbittorrent\|state\/?\|--dry-run\|$/),
      `show|${NAME}|`,
      'info|some file|',
      'start|--set|snark.upLimit=1M|',
    ]);
  });
}
