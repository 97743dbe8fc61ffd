import { listItems, parseAddress, parseB32Name } from 'boojum/api';
import { integer, localHost, matching, port, type ConfigKeys } from './keys.js';
import type { HostPort, Limit, ServerPlan, SitePlan } from './plans.js';

const PERIODS_MS = { Minute: 60_000, Hour: 3_600_000, Day: 86_400_000 };
/** I2P writes "no limit" as 0 or as -1. */
const count = integer(-1);
const hostHeader = matching(/^[\w.-]+(:\d+)?$/, 'give a host name');

function callers(text: string): string[] {
  return listItems(text).map((word) => {
    const name = parseB32Name(word);
    if (name) return name;
    throw new Error(`"${word.slice(0, 80)}" is not a b32 name, or a hash or destination in base64`);
  });
}

function endpoint(text: string): HostPort {
  const { host, port } = parseAddress(text);
  if (port === 0) throw new Error('give HOST:PORT outside I2P');
  return { host, port };
}

/** We enforce the access rules ourselves, since i2pd would ignore them. */
function readAdmission(keys: ConfigKeys): ServerPlan['admission'] {
  const listed = new Set(keys.read('option.i2cp.accessList', callers));
  const allows = keys.isOn('option.i2cp.enableAccessList');
  const denies = keys.isOn('option.i2cp.enableBlackList');
  if (allows && denies) {
    keys.fault('option.i2cp.enableBlackList', 'one list cannot both allow and deny; choose one');
  } else if (listed.size > 0 && !allows && !denies) {
    const advice = 'set option.i2cp.enableAccessList or option.i2cp.enableBlackList';
    keys.note('option.i2cp.accessList', `option.i2cp.accessList has no effect; ${advice}`);
  }
  const limits = [false, true].flatMap((isTotal) =>
    Object.entries(PERIODS_MS).map(([period, periodMs]): Limit => {
      const key = `option.i2p.streaming.max${isTotal ? 'Total' : ''}ConnsPer${period}`;
      return { max: keys.read(key, count) ?? 0, periodMs, banMs: 0, isTotal };
    }),
  );
  const maxStreams = keys.read('option.i2p.streaming.maxConcurrentStreams', count) ?? 0;
  return {
    allowed: allows ? listed : undefined,
    denied: denies ? listed : new Set(),
    limits: limits.filter(({ max }) => max > 0),
    maxStreams: maxStreams > 0 ? maxStreams : undefined,
  };
}

function readSite(keys: ConfigKeys): SitePlan {
  const ms = (name: string, seconds: number, min = 0): number =>
    (keys.read(`option.${name}`, integer(min)) ?? seconds) * 1000;
  const max = (name: string): number => keys.read(`option.${name}`, count) ?? 0;
  const periodMs = ms('postCheckTime', 300, 1);
  const agents = (keys.text('option.userAgentRejectList') ?? '').split(',');
  return {
    host: keys.read('spoofedHost', hostHeader),
    hostByPort: keys.byPort(/^(?:option\.)?spoofedHost\.(\d+)$/, hostHeader),
    rejectInproxy: keys.isOn('option.rejectInproxy'),
    rejectReferer: keys.isOn('option.rejectReferer'),
    rejectedAgents: keys.isOn('option.rejectUserAgents')
      ? agents.map((agent) => agent.trim()).filter(Boolean)
      : [],
    postLimits: [
      { max: max('maxPosts'), periodMs, banMs: ms('postBanTime', 1800), isTotal: false },
      { max: max('maxTotalPosts'), periodMs, banMs: ms('postTotalBanTime', 600), isTotal: true },
    ].filter((limit) => limit.max > 0),
  };
}

export function readServer(
  keys: ConfigKeys,
  type: ServerPlan['type'],
): Omit<ServerPlan, 'session'> {
  return {
    type,
    local: {
      host: keys.read('targetHost', localHost) ?? '127.0.0.1',
      port: keys.need('targetPort', port, 'give the port of the local server') ?? 0,
    },
    localByPort: keys.byPort(/^option\.targetForPort\.(\d+)$/, endpoint),
    admission: readAdmission(keys),
    http: type === 'httpserver' ? readSite(keys) : undefined,
  };
}
