// Parses a command line that may use a verb, a torrent option or a torrent action from a plugin.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Command as Program } from 'commander';
import { homeDir, printable, startRouter } from '../../../core/api/index.js';
import type { DeclarationsReply } from '../../console/api/index.js';
import { Session } from '../../snark/api/index.js';
import { Command, type CommandContext } from '../api/index.js';
import { routerOptions, type CommonOptions } from '../invocation.js';
import { print, printWarning } from '../output.js';
import { Remote } from '../remote.js';
import { OPTION_VERBS } from '../service-commands.js';
import { findDeclarations } from '../service/requests.js';

const has = (program: Program, verb?: string): boolean =>
  program.commands.some((command) => command.name() === verb);

function addVerb(program: Program, verb: Command, options: CommonOptions): void {
  const context: CommandContext = {
    print,
    api: async (method, path, body) => {
      const [bare = '', search] = path.split('?');
      const query = Object.fromEntries(new URLSearchParams(search));
      return (await Remote.connect(options)).call(method, bare, { query, body });
    },
  };
  program
    .command(verb.name)
    .helpGroup('From plugins:')
    .description(printable(verb.description))
    .usage(printable(verb.usage ?? '[args...]'))
    .argument('[args...]')
    .allowUnknownOption()
    .action((args: string[]) => verb.run(args, context));
}

export async function parseWithPluginVerbs(
  buildProgram: (declared?: Partial<DeclarationsReply>) => Program,
): Promise<void> {
  const probe = buildProgram();
  const [wanted, topic] = probe.parseOptions(process.argv.slice(2)).operands;
  const options = probe.opts<CommonOptions>();
  const isHelp = wanted === undefined || wanted === 'help';
  if (OPTION_VERBS.includes((isHelp ? topic : wanted) ?? '')) {
    await buildProgram(await findDeclarations(options)).parseAsync();
    return;
  }
  // Starting a router is slow, so help starts one only if plugins are installed.
  if (has(probe, wanted) || (isHelp && !existsSync(join(homeDir(options.home), 'plugins')))) {
    await buildProgram().parseAsync();
    return;
  }
  const router = await startRouter(routerOptions(options)).catch((error: unknown) => {
    if (!isHelp) throw error;
  });
  try {
    const hasSession = router
      ?.plugins()
      .some(({ name, state }) => name === 'snark' && state === 'running');
    const actions = hasSession ? router?.get(Session).torrentActions() : undefined;
    const program = buildProgram({ actions });
    for (const verb of router?.extensions.all(Command) ?? []) {
      if (!/^\w[\w-]*$/.test(verb.name) || verb.name === 'help' || has(program, verb.name)) {
        printWarning(`a plugin cannot add the verb "${verb.name}"`);
      } else {
        addVerb(program, verb, options);
      }
    }
    for (const { name, error } of has(program, wanted) ? [] : (router?.plugins() ?? [])) {
      if (error !== null) printWarning(`the ${name} plugin did not start: ${error}`);
    }
    await program.parseAsync();
  } finally {
    await router?.stop();
  }
}
