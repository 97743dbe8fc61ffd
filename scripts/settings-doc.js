// Writes docs/settings.md from the settings' declarations. With --check, it fails if that is stale.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openConfiguration } from '../dist/api.js';

const PAGE = new URL('../docs/settings.md', import.meta.url);

const HEAD = `# Settings

<!-- Made by \`npm run docs:settings\` from the declarations. Edit those, not this page. -->

[Configuration](configuration.md) says how to give a setting: in its file, in the environment or
with \`--set\`. NAME stands for a name of your choice.

- **restart**: a change waits for the next start of the service, or of its plugin.
- **local**: it can be changed only on the machine itself, never in the console or over HTTP.
- **privacy**: a mistyped line for it [keeps the network closed](configuration.md#privacy-settings), and
  a new value applies by itself.
`;

const cell = (text) => text.replace(/[|<*\\]/g, '\\$&');

function row({ key, default: fallback, help, live, local, privacy }) {
  const notes = [!live && !privacy && 'restart', local && 'local', privacy && 'privacy']
    .filter(Boolean)
    .join(', ');
  const name = key.replace('*', key.startsWith('clientApp.') ? 'N' : 'NAME');
  const shown = fallback === '' ? '' : `\`${fallback.replaceAll(',', ', ')}\``;
  return `| \`${name}\` | ${shown} | ${cell(help)} | ${notes} |`;
}

async function declaredSettings() {
  const home = mkdtempSync(join(tmpdir(), 'boojum-'));
  try {
    return (await openConfiguration({ home })).declared();
  } finally {
    rmSync(home, { recursive: true });
  }
}

const sectionOf = ({ key }) => key.split('.')[0];
const settings = await declaredSettings();
const tables = [...new Set(settings.map(sectionOf))].sort().map((section) => {
  const rows = settings.filter((setting) => sectionOf(setting) === section).map(row);
  const columns = '| Key | Default | Meaning | Notes |\n| --- | --- | --- | --- |';
  return `\n## ${section}\n\n${columns}\n${rows.join('\n')}\n`;
});
const page = HEAD + tables.join('');

if (!process.argv.includes('--check')) {
  writeFileSync(PAGE, page);
} else if (readFileSync(PAGE, 'utf8') !== page) {
  console.error('docs/settings.md is out of date; run "npm run docs:settings"');
  process.exitCode = 1;
}
