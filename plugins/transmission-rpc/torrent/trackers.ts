// A tracker's id is its place among all the tiers, as in Transmission 3.00.
import { isIP } from 'node:net';
import { z } from 'zod';
import { displayUrl, type SourceStatus, type Torrent } from 'boojum/api';
import { index, read, refuse, type Arguments } from '../input.js';
import { unixTime } from '../units.js';

type Tiers = Torrent['trackers'];

interface Listed {
  id: number;
  announce: string;
  scrape: string;
  tier: number;
}

const ANNOUNCE_STATE = { inactive: 0, waiting: 1, active: 3 };
const DEFAULT_PORTS: Record<string, string> = { 'http:': '80', 'https:': '443' };

function hostAndSite(announce: string): { host: string; sitename: string } {
  if (!URL.canParse(announce)) return { host: '', sitename: '' };
  const { hostname, port, protocol } = new URL(announce);
  const site = /([^.]+)\.(?:(?:com?|org|net)\.\w\w|[^.]+)$/.exec(hostname)?.[1];
  return {
    host: `${hostname}:${port || (DEFAULT_PORTS[protocol] ?? '')}`,
    sitename: isIP(hostname) ? hostname : (site ?? hostname),
  };
}

/** BEP 48. */
function scrapeUrl(announce: string): string {
  const scrape = announce.replace(/\/announce(?=[^/]*$)/, '/scrape');
  return scrape !== announce || announce.startsWith('udp:') ? scrape : '';
}

const listed = (tiers: Tiers): Listed[] =>
  tiers
    .flatMap((urls, tier) => urls.map((announce) => ({ announce, tier })))
    .map(({ announce, tier }, id) => ({ id, announce, scrape: scrapeUrl(announce), tier }));

export const describeTrackers = (tiers: Tiers) =>
  listed(tiers).map((tracker) => ({
    ...tracker,
    sitename: hostAndSite(tracker.announce).sitename,
  }));

/** Builds one object literal, because merging objects is slow and a poll makes thousands. */
function describeState(tracker: Listed, source: SourceStatus | undefined, nowMs: number) {
  const { id, announce, scrape, tier } = tracker;
  const { host, sitename } = hostAndSite(announce);
  const { state = 'idle', message = null, nextInMs = null, askedAgoMs } = source ?? {};
  const askedAt = askedAgoMs === undefined ? 0 : unixTime(nowMs - askedAgoMs);
  const hasAnnounced = state === 'working' || state === 'failed';
  const waiting = nextInMs === null ? ANNOUNCE_STATE.inactive : ANNOUNCE_STATE.waiting;
  return {
    id,
    announce,
    scrape,
    tier,
    host,
    sitename,
    announceState: state === 'asking' ? ANNOUNCE_STATE.active : waiting,
    hasAnnounced,
    isBackup: source?.state === 'idle',
    lastAnnouncePeerCount: source?.peers ?? 0,
    lastAnnounceResult: message ?? (state === 'working' ? 'Success' : ''),
    lastAnnounceStartTime: askedAt,
    lastAnnounceSucceeded: state === 'working',
    lastAnnounceTime: hasAnnounced ? askedAt : 0,
    lastAnnounceTimedOut: state === 'failed' && /timed out/.test(message ?? ''),
    leecherCount: source?.leechers ?? -1,
    seederCount: source?.seeders ?? -1,
    nextAnnounceTime: nextInMs === null ? 0 : unixTime(nowMs + nextInMs),
    // Boojum learns a swarm's size from announces, and does not scrape.
    downloadCount: -1,
    hasScraped: false,
    lastScrapeResult: '',
    lastScrapeStartTime: 0,
    lastScrapeSucceeded: false,
    lastScrapeTime: 0,
    lastScrapeTimedOut: false,
    nextScrapeTime: 0,
    scrapeState: 0,
  };
}

export function describeTrackerStates(torrent: Torrent, nowMs: number) {
  const sources = torrent.sources();
  return listed(torrent.trackers).map((tracker) => {
    const name = sources.length > 0 ? displayUrl(tracker.announce) : '';
    const at = sources.findIndex((source) => source.name === name);
    // Two trackers can have the same name once passkeys are hidden, so each status is used once.
    return describeState(tracker, at < 0 ? undefined : sources.splice(at, 1)[0], nowMs);
  });
}

export const formatTrackerList = (tiers: Tiers): string =>
  tiers.map((urls) => urls.map((url) => `${url}\n`).join('')).join('\n');

const parseTrackerList = (text: string): string[][] =>
  text.split(/\n\s*\n/).map((tier) => tier.split(/\s+/).filter(Boolean));

const edits = z.object({
  trackerList: z.string().nullish(),
  trackerAdd: z.array(z.string()).nullish(),
  trackerRemove: z.array(index).nullish(),
  trackerReplace: z.array(z.union([index, z.string()])).nullish(),
});

/** Returns the tiers with the edits applied. Tracker ids refer to the list before the edits. */
export function editTrackers(tiers: Tiers, args: Arguments): Tiers {
  const { trackerList, trackerAdd, trackerRemove, trackerReplace } = read(edits, args);
  const all = listed(tiers);
  const find = (id: unknown) => all[Number(id)] ?? refuse(`there is no tracker ${Number(id)}`);
  trackerReplace?.forEach((id, at) => {
    if (at % 2 === 1) return;
    const url = trackerReplace[at + 1];
    if (typeof url !== 'string') refuse('trackerReplace: give an id, then a URL, for each');
    find(id).announce = url;
  });
  const removed = new Set(trackerRemove?.map(find));
  const kept = tiers.map((): string[] => []);
  for (const each of all) if (!removed.has(each)) kept[each.tier]?.push(each.announce);
  const base = typeof trackerList === 'string' ? parseTrackerList(trackerList) : kept;
  return [...base, ...(trackerAdd ?? []).map((url) => [url])].filter((tier) => tier.length > 0);
}
