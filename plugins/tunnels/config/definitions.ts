import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { readClient, readProxy } from './clients.js';
import { readSections, type Section } from './files.js';
import { flag, ConfigKeys } from './keys.js';
import { handleUnreadKeys } from './unread-keys.js';
import type { Plan, SessionPlan } from './plans.js';
import { readServer } from './servers.js';

const MAX_TUNNELS = 100;
const TYPES = 'client, server, httpclient, httpserver, connectclient or sockstunnel';

export interface Definition {
  name: string;
  description: string;
  type: string;
  startOnLoad: boolean;
  /** Undefined if the definition has faults. */
  plan: Plan | undefined;
  faults: string[];
  notes: string[];
}

export interface Definitions {
  definitions: Definition[];
  /** The problems that do not belong to a single tunnel. */
  problems: string[];
  /** Whether every file could be read. */
  isComplete: boolean;
}

/** Call this last, since every option that has not been read by then goes to the I2P router. */
function readSession(keys: ConfigKeys, type: string, home: string): SessionPlan {
  const isServer = type.endsWith('server');
  const asks = ['option.persistentClientKey', 'persistentClientKey'];
  const isKept = isServer || asks.map((key) => keys.isOn(key)).includes(true);
  const advice = 'name a file for its key, which is made at its first start';
  return {
    keyFile: isKept ? keys.need('privKeyFile', (path) => resolve(home, path), advice) : undefined,
    isShared: !isServer && keys.isOn('sharedClient'),
    options: handleUnreadKeys(keys, type),
  };
}

function readPlan(keys: ConfigKeys, type: string, home: string): Plan | undefined {
  const session = (): SessionPlan => readSession(keys, type, home);
  switch (type) {
    case 'client':
      return { ...readClient(keys), session: session() };
    case 'httpclient':
    case 'connectclient':
    case 'sockstunnel':
      return { ...readProxy(keys, type), session: session() };
    case 'server':
    case 'httpserver':
      return { ...readServer(keys, type), session: session() };
    default: {
      const problem = type ? `the type ${type} is not supported` : 'the tunnel has no type';
      keys.fault('type', `${problem}; give ${TYPES}`);
      return undefined;
    }
  }
}

export function define(section: Section, home: string): Definition {
  const keys = new ConfigKeys(section);
  const type = keys.text('type')?.toLowerCase() ?? '';
  const name = keys.text('name') ?? section.label;
  const description = keys.text('description') ?? '';
  const startOnLoad = keys.read('startOnLoad', flag) ?? true;
  const parsed = readPlan(keys, type, home);
  const { faults, notes } = keys;
  const plan = faults.length ? undefined : parsed;
  return { name, description, type, startOnLoad, plan, faults, notes };
}

/** The options for the number of hops and tunnels, on which shared clients must agree. */
const tunnelOptions = ({ options }: SessionPlan): Map<string, string> =>
  new Map(Object.entries(options).filter(([key]) => /^(in|out)bound\.(length|quantity)/.test(key)));

function noteConflicts(definition: Definition, earlier: readonly Definition[]): void {
  const { name, notes } = definition;
  for (let count = 2; earlier.some((other) => other.name === definition.name); count++) {
    definition.name = `${name} (${count})`;
  }
  const session = definition.plan?.session;
  const conflicting = earlier.find(({ plan }) => {
    if (!session?.isShared || !plan?.session.isShared) return false;
    const isAlike = isDeepStrictEqual(tunnelOptions(session), tunnelOptions(plan.session));
    return plan.session.keyFile === session.keyFile && !isAlike;
  });
  if (!conflicting) return;
  notes.push(
    `${definition.name} and ${conflicting.name} are shared clients whose inbound.* or outbound.* ` +
      'options differ; those of the first to start hold for both',
  );
}

export async function readDefinitions(home: string): Promise<Definitions> {
  const { sections, problems, isComplete } = await readSections(home);
  if (sections.length > MAX_TUNNELS) {
    problems.push(
      `there are ${sections.length} tunnels, and only the first ${MAX_TUNNELS} are read`,
    );
  }
  const definitions: Definition[] = [];
  for (const section of sections.slice(0, MAX_TUNNELS)) {
    const definition = define(section, home);
    noteConflicts(definition, definitions);
    definitions.push(definition);
  }
  return { definitions, problems, isComplete };
}
