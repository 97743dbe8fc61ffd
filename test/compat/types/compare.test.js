// The comparison of types fails when a plugin would break, and passes when names are only added.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir, writeTree } from '../../support/data.js';
import { brokenTypes } from './compare.js';
import { snapshotTypes } from './snapshot.js';

const RELEASED = `
  export declare const STATES: readonly ['paused', 'seeding'];
  export type Event = { type: 'added' } | { type: 'piece'; piece: number };
  export interface Options { dir?: string; paused?: boolean }
  export interface Torrent { name: string; kind: 'v1' | 'v2'; move(dir: string | URL): Promise<void> }
  export interface Session { add(options?: Options): Promise<Torrent>; get<T>(all: T[]): T }
  export interface Storage { read(torrent: Torrent): Promise<number>; close?(): void }
  export declare class Bitfield { private ones; constructor(size: number); has(at: number): boolean }
  export declare function verify(torrent: Torrent, have: Bitfield): boolean;
  export * as codec from './codec.js';
`;

const entryOf = (api, codec = 'export declare function encode(value: number): string;') =>
  join(writeTree(tempDir(), { 'api.d.ts': api, 'codec.d.ts': codec }), 'api.d.ts');

function after(changes, codec) {
  let today = RELEASED;
  for (const [from, to] of changes) {
    expect(today).toContain(from);
    today = today.replace(from, to);
  }
  return brokenTypes(snapshotTypes(entryOf(RELEASED)), entryOf(today, codec));
}

test('it passes when names are added, inputs widen and private parts change', () => {
  const changes = [
    ["'seeding']", "'seeding', 'moving']"],
    ["{ type: 'added' }", "{ type: 'added' } | { type: 'moved' }"],
    ['paused?: boolean', 'paused?: boolean; label?: string'],
    ["kind: 'v1' | 'v2'", "kind: 'v1' | 'v2' | 'v3'; ratio: number"],
    ['URL): Promise<void>', 'URL | null, now?: boolean): Promise<void>'],
    ['close?(): void', 'close?(): void; flush?(): void'],
    ['private ones;', 'private count; copy(): Bitfield;'],
    ['export interface Session', 'export type { Renamed as Session }; interface Renamed'],
  ];
  expect(after(changes)).toEqual([]);
});

test('it fails when a name goes', () => {
  const changes = [
    [", 'seeding']", ']'],
    [" | { type: 'piece'; piece: number }", ''],
    ['; paused?: boolean', ''],
    ['name: string; ', ''],
    ['; close?(): void', ''],
    ['has(at', 'private has(at'],
    ['function verify', 'function check'],
  ];
  expect(after(changes, 'export {};')).toEqual([
    'Bitfield.has is gone',
    'Event was { type: "added"; } | { type: "piece"; piece: number; }, and is { type: "added"; }',
    'Options.paused is gone',
    'STATES has lost "seeding"',
    'Storage.close is gone',
    'Torrent.name is gone',
    'codec.encode is gone',
    'verify is gone',
  ]);
});

test('it fails when a type changes against those who call or implement it', () => {
  const changes = [
    ['paused?: boolean', 'paused?: boolean; label: string'],
    ['name: string', 'name: string | null'],
    ['dir: string | URL', 'dir: string'],
    ['options?: Options', 'options: Options'],
    ['T[]): T', 'T[]): T | undefined'],
    ['Promise<number>', 'Promise<1>'],
    ['close?(): void', 'close?(): void; flush(): void'],
    ['size: number', 'size: number, bytes: Uint8Array'],
    ['Bitfield): boolean', 'Bitfield): Promise<boolean>'],
  ];
  expect(after(changes)).toEqual([
    'Bitfield(argument 2) is new, and required',
    'Options.label is new, and required',
    'Session.add(argument 1) was Options | undefined, and is Options',
    'Session.get() was T, and is T | undefined',
    'Storage.flush is new, and required',
    'Storage.read() was number, and is 1',
    'Torrent.move(argument 1) was string | URL, and is string',
    'Torrent.name was string, and is string | null',
    'verify() was boolean, and is Promise<boolean>',
  ]);
});
