// The surface of the command line, from the help that the real command prints for each verb.
import { startBoojum } from '../../support/boojum.js';
import { tempDir, writeTree } from '../../support/data.js';
import { nameOf } from './compare.js';

/** The rows of a help page, each as its heading, its first column and its unwrapped description. */
function rowsOf(help) {
  return help.split('\n\n').flatMap((section) => {
    const [heading, ...lines] = section.replace(/\n {3,}/g, '  ').split('\n');
    return lines
      .filter((line) => line.startsWith('  '))
      .map((line) => line.trim().split(/ {2,}/))
      .map(([term, ...words]) => ({ heading, term, description: words.join(' ') }));
  });
}

function choicesIn(description = '') {
  const list = /choices: ("[^"]*"(?:, "[^"]*")*)/.exec(description);
  return list ? JSON.parse(`[${list[1]}]`) : undefined;
}

/** What one help page promises, and the verbs below it. */
export function readHelp(command, help) {
  const rows = rowsOf(help);
  const under = (wanted) => rows.filter(({ heading }) => heading === wanted);
  const verbs = rows
    .filter(({ heading }) => !/^(Arguments|(Global )?Options):$/.test(heading))
    .map(({ term }) => term.split(/[ |]/)[0]);
  const surface = { [command]: {} };

  const usage = help.split('\n')[0].replace(/ \[(options|command)\]/g, '');
  // A plugin's verb parses its own arguments, and shows its forms as `[start NAME | reload]`.
  const forms = /\[(.+ \| .+)\]/.exec(usage)?.[1].split(' | ') ?? [];
  for (const form of forms) surface[nameOf(command, form.split(' ')[0])] = {};

  // Arguments go by position, so their names may change.
  [...usage.matchAll(/([<[])([^\]>]+?)(\.\.\.)?[\]>]/g)].forEach(([, bracket, name, dots], at) => {
    surface[nameOf(command, `argument ${at + 1}`)] = {
      input: true,
      required: bracket === '<' || undefined,
      types: dots ? ['one value', 'several values'] : ['one value'],
      choices: choicesIn(under('Arguments:').find(({ term }) => term === name)?.description),
    };
  });

  for (const { term, description } of under('Options:')) {
    const types = term.includes('<') ? ['one value'] : ['no value'];
    if (term.includes('[')) types.push('one value');
    if (description.includes('repeatable')) types.push('several values');
    for (const flag of term.match(/(?<=^|, )--?[\w-]+/g))
      surface[nameOf(command, flag)] = { input: true, types, choices: choicesIn(description) };
  }
  return { surface, verbs };
}

export async function commandsSurface() {
  // Help lists the verbs that plugins add only if the home folder has a folder of plugins.
  const home = writeTree(tempDir(), { 'plugins/.keep': '' });
  const surface = {};
  async function visit(words) {
    const { stdout } = await startBoojum([...words, '--help'], { home }).waitForSuccess();
    const page = readHelp(['boojum', ...words].join(' '), stdout);
    Object.assign(surface, page.surface);
    for (const verb of page.verbs) if (verb !== 'help') await visit([...words, verb]);
  }
  await visit([]);
  return surface;
}
