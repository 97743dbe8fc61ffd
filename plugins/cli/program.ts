// Defines the verbs and flags of the command line. Each command's code is imported only when it
// runs.
import { Argument, Command, Option } from 'commander';
import { printable, VERSION } from '../../core/api/index.js';
import type { DeclarationsReply } from '../console/api/index.js';
import { IMPORT_CLIENTS } from '../import/api/index.js';
import { TORRENT_ACTIONS, TORRENT_OPTIONS } from '../snark/api/index.js';
import * as parse from './arguments.js';
import { addAdminCommands } from './admin-commands.js';
import { lazily } from './invocation.js';
import { addActionVerbs, addServiceCommands } from './service-commands.js';

const SOURCE = 'a .torrent file, an http(s) URL, a magnet link or an info-hash';
const NETWORK = 'where it is shared (default: by its trackers, else snark.network)';

function addTorrentCommands(program: Command): void {
  program
    .command('get')
    .description('download a torrent, keeping the good pieces already there')
    .argument('<source>', SOURCE)
    .option('-o, --output <dir>', 'the data goes to DIR/NAME', '.')
    .option(
      '--peer <host:port>',
      'also connect to this peer, HOST:PORT or NAME.b32.i2p (repeatable)',
      parse.peerList,
    )
    .option('--port <n>', 'the port to listen on (default: any free one)', parse.port)
    .option('--seed', 'keep seeding after the download is complete')
    .addOption(parse.networkOption(NETWORK))
    .action(lazily(async () => (await import('./commands/get.js')).get));
  program
    .command('info')
    .description('show what a .torrent file holds')
    .argument('<file>')
    .option('--json', 'print JSON')
    .action(lazily(async () => (await import('./commands/info.js')).info));
  program
    .command('create')
    .description('make a .torrent of a file or folder')
    .argument('<path>')
    .requiredOption('-o, --output <file>', 'the .torrent to write')
    .option(
      '--piece-length <bytes>',
      'a power of two, such as 256K (default: by size)',
      parse.pieceLength,
    )
    .option('--tracker <url>', 'a tracker, in a tier of its own (repeatable)', parse.urlList)
    .option('--web-seed <url>', 'a web seed (repeatable)', parse.urlList)
    .option('--comment <text>', 'a comment')
    .option('--private', 'make a private torrent, which gets peers only from its trackers')
    .addOption(
      new Option('--format <format>', 'hybrid serves both v1 and v2 clients')
        .choices(['v1', 'v2', 'hybrid'])
        .default('v1'),
    )
    .action(lazily(async () => (await import('./commands/create.js')).create));
  program
    .command('verify')
    .description('check the data in DIR/NAME, and list the damaged files')
    .argument('<file>')
    .argument('<dir>')
    .action(lazily(async () => (await import('./commands/verify.js')).verify));
  program
    .command('bdecode')
    .description('print any bencoded file as JSON')
    .argument('<file>')
    .action(lazily(async () => (await import('./commands/bdecode.js')).bdecode));
  program
    .command('peers')
    .description('show what each tracker answers')
    .argument('<source>', SOURCE)
    .addOption(parse.networkOption(NETWORK))
    .option('--json', 'print JSON')
    .action(lazily(async () => (await import('./commands/peers.js')).peers));
}

function addImportCommand(program: Command): void {
  program
    .command('import')
    .description("take over another client's torrents, with their data where it is")
    .addArgument(new Argument('<client>').choices(IMPORT_CLIENTS))
    .argument('<dir>', "the client's config folder")
    .option('--dry-run', 'say what would happen, and change nothing')
    .option(
      '--map <from=to>',
      "replace the folder FROM with TO in the client's paths (repeatable)",
      parse.pathMap,
    )
    .option('--paused', 'add all the torrents paused')
    .option('--recheck', "hash all the data, whatever the client's record says")
    .option('--json', 'print JSON')
    .action(lazily(async () => (await import('./commands/import.js')).importFrom));
}

function addConfigCommands(program: Command): void {
  const config = program.command('config').description('read, change and check settings');
  const code = () => import('./commands/config.js');
  config
    .command('get')
    .description("print a setting's current value")
    .argument('<key>')
    .action(lazily(async () => (await code()).getSetting));
  config
    .command('set')
    .description('write a value to its config file')
    .argument('<key>')
    .argument('<value>')
    .action(lazily(async () => (await code()).setSetting));
  config
    .command('check')
    .description("list every problem in the home folder's config files")
    .action(lazily(async () => (await code()).checkSettings));
}

function addCompletionCommands(program: Command): void {
  program
    .command('completion')
    .description('print the script that completes commands in a shell')
    .addArgument(new Argument('<shell>').choices(['bash', 'zsh', 'fish']))
    .action(lazily(async () => (await import('./completion/complete.js')).printScript));
  program
    .command('complete', { hidden: true })
    .argument('<line>')
    .action(async (line: string) => {
      await (await import('./completion/complete.js')).complete(buildProgram, line);
    });
}

/** `declared` lists the options and actions of torrents. It defaults to the built-in ones. */
export function buildProgram(declared: Partial<DeclarationsReply> = {}): Command {
  const { options = TORRENT_OPTIONS, actions = TORRENT_ACTIONS } = declared;
  const program = new Command('boojum')
    .description('A BitTorrent service, built as a router that hosts plugins.')
    .version(VERSION)
    .option('--home <dir>', "the config folder (default: BOOJUM_HOME, else the platform's)")
    .option('--set <key=value>', 'override a setting for this run (repeatable)', parse.overrides)
    .option('--verbose', 'show the debug log, and the stack of an error')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({
      outputError: (text, write) => {
        write(
          `boojum: ${printable(
            text
              .replace(/^error: /, '')
              .trim()
              .replaceAll('\n', ' '),
          )}\n`,
        );
      },
    })
    .exitOverride();
  addServiceCommands(program, options, declared.networks);
  addTorrentCommands(program);
  addImportCommand(program);
  addConfigCommands(program);
  addCompletionCommands(program);
  addAdminCommands(program);
  // These come last, so that a plugin's action cannot take the name of a built-in verb.
  addActionVerbs(
    program,
    actions.filter(({ key }) => key.includes('.')),
    'From plugins:',
  );
  return program;
}
