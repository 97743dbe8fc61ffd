// Defines the verbs that start and stop the service, and those that control its torrents.
import { Argument, Option, type Command } from 'commander';
import { printable } from '../../core/api/index.js';
import { SORT_KEYS, type DeclarationsReply } from '../console/api/index.js';
import { FILE_PRIORITIES, TORRENT_ACTIONS, type TorrentOption } from '../snark/api/index.js';
import * as parse from './arguments.js';
import { lazily } from './invocation.js';
import { printWarning } from './output.js';
import { addOptionFlags, dashed } from './service/option-flags.js';

/** The verbs that have a flag for each option of a torrent. */
export const OPTION_VERBS = ['add', 'options'];

const GROUP = 'The router and its remote control:';
const ID = 'an info-hash, a unique prefix of one, or an exact name';

const inspect = () => import('./service/inspect.js');
const control = () => import('./service/control.js');
const edit = () => import('./service/edit.js');

function remote(program: Command, name: string, description: string): Command {
  const command = program.command(name).helpGroup(GROUP).description(description);
  return command.option('--json', 'print JSON');
}

function onTorrent(program: Command, name: string, description: string): Command {
  return remote(program, name, description).argument('<id>', ID);
}

function addRouterCommands(
  program: Command,
  options: readonly TorrentOption[],
  networks?: readonly string[],
): void {
  program
    .command('start')
    .helpGroup(GROUP)
    .description("run the router in the foreground, and print the console's address")
    .action(lazily(async () => (await import('./service/start.js')).start));
  program
    .command('stop')
    .helpGroup(GROUP)
    .description('stop the running router, and wait until it has exited')
    .action(lazily(async () => (await import('./service/stop.js')).stop));
  program
    .command('password')
    .helpGroup(GROUP)
    .description("set the console's password, from a prompt or stdin")
    .action(lazily(async () => (await import('./service/password.js')).password));
  const add = remote(program, 'add', 'add torrents')
    .argument('<source...>', 'a .torrent file, an http(s) URL, a magnet link or an info-hash')
    .option('-o, --output <dir>', "the data goes to DIR/NAME (default: its label's, or snark.dir)")
    .option('--peer <host:port>', 'also connect to this peer (repeatable)', parse.peerList)
    .option('--paused', 'add the torrents paused')
    .addOption(parse.networkOption('where it is shared', networks));
  const readFlags = addOptionFlags(add, options);
  add.action(lazily(async () => (await import('./service/add.js')).add.bind(undefined, readFlags)));
}

function addReadingCommands(program: Command): void {
  remote(program, 'list', 'list the torrents')
    .option('--state <state>', 'only torrents in this state (repeatable)', parse.stateList)
    .option('--label <name>', 'only torrents with this label (repeatable)', parse.textList)
    .option('--search <words>', 'only torrents whose name contains these words')
    .option('--active', 'only torrents that have peers, or are being checked, allocated or moved')
    .addOption(new Option('--sort <field>', 'the field to sort by').choices(SORT_KEYS))
    .option('--reverse', 'reverse the order')
    .action(lazily(async () => (await inspect()).list));
  onTorrent(program, 'show', 'show a torrent, with its trackers, peers and files').action(
    lazily(async () => (await inspect()).show),
  );
  onTorrent(program, 'why', 'say why a torrent is not transferring, and what to do').action(
    lazily(async () => (await inspect()).why),
  );
  onTorrent(program, 'files', "list a torrent's files").action(
    lazily(async () => (await inspect()).files),
  );
  onTorrent(program, 'export', "write a torrent's .torrent file, or print its magnet link")
    .addOption(new Option('-o, --output <file>', 'the .torrent to write').conflicts('magnet'))
    .option('--magnet', 'print the magnet link')
    .action(lazily(async () => (await inspect()).exportTorrent));
  remote(program, 'labels', 'list the labels').action(lazily(async () => (await inspect()).labels));
  remote(program, 'stats', 'show rates, limits and totals').action(
    lazily(async () => (await inspect()).stats),
  );
}

export function addActionVerbs(
  program: Command,
  actions: DeclarationsReply['actions'],
  group: string,
): void {
  for (const action of actions) {
    const verb = dashed(action.key);
    if (program.commands.some((command) => command.name() === verb)) {
      printWarning(`the action ${action.key} has no verb, because "${verb}" is in use`);
      continue;
    }
    remote(program, verb, printable(action.help))
      .helpGroup(group)
      .argument('[id...]', ID)
      .option('--all', 'every torrent')
      .action(lazily(async () => (await control()).act.bind(undefined, action)));
  }
}

function addControlCommands(program: Command): void {
  addActionVerbs(program, TORRENT_ACTIONS, GROUP);
  remote(program, 'remove', 'remove torrents')
    .argument('<id...>', ID)
    .option('--data', 'delete their files too')
    .action(lazily(async () => (await control()).remove));
  onTorrent(program, 'move', "move a torrent's data to DIR/NAME")
    .argument('<dir>')
    .action(lazily(async () => (await control()).move));
  onTorrent(program, 'rename', 'rename a torrent, or a file or folder in it')
    .argument('<name>')
    .option('--path <path>', 'the file or folder, as "boojum files" prints it')
    .action(lazily(async () => (await control()).rename));
  onTorrent(program, 'queue', 'move a torrent in the queue')
    .argument('<place>', 'top, up, down, bottom, or a position from 0')
    .action(lazily(async () => (await control()).queue));
  onTorrent(program, 'connect', 'give a torrent peers to connect to')
    .argument('<host:port...>', 'a peer', parse.peerList)
    .action(lazily(async () => (await control()).connect));
}

function addEditingCommands(program: Command, options: readonly TorrentOption[]): void {
  onTorrent(program, 'priority', 'set the priority of files, or skip them')
    .addArgument(new Argument('<level>').choices(FILE_PRIORITIES))
    .argument('<file...>', 'an index, a range such as 3-7, the path of a file or folder, or all')
    .action(lazily(async () => (await edit()).priority));
  onTorrent(program, 'trackers', "show or edit a torrent's trackers")
    .option('--add <url>', 'add a tracker, in a tier of its own (repeatable)', parse.textList)
    .option('--remove <url>', 'remove a tracker (repeatable)', parse.textList)
    .option('--clear', 'remove all trackers first')
    .action(lazily(async () => (await edit()).trackers));
  const change = onTorrent(program, 'options', "show or change a torrent's options");
  const readFlags = addOptionFlags(change, options);
  change.action(lazily(async () => (await edit()).torrentOptions.bind(undefined, readFlags)));
}

export function addServiceCommands(
  program: Command,
  options: readonly TorrentOption[],
  networks?: readonly string[],
): void {
  addRouterCommands(program, options, networks);
  addReadingCommands(program);
  addControlCommands(program);
  addEditingCommands(program, options);
}
