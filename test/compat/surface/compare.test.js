// The comparison of surfaces fails when a promise is broken, and passes when names are only added.
import { describe, expect, test } from 'vitest';
import { readHelp } from './commands.js';
import { brokenPromises } from './compare.js';
import { routesSurface } from './routes.js';
import { settingsSurface } from './settings.js';
import { addValue } from './values.js';

describe('routes', () => {
  const [text, number] = [{ type: 'string' }, { type: 'number' }];
  const json = (properties, required) => ({
    content: { 'application/json': { schema: { type: 'object', properties, required } } },
  });
  const surface = ({
    path = '/torrents/{id}',
    status = 200,
    limit = { type: 'integer', maximum: 10 },
    body = { dir: text },
    demands = [],
    answer = { state: { ...text, enum: ['paused', 'seeding'] }, left: number },
    gives = Object.keys(answer),
  }) => {
    const post = {
      parameters: [{ name: 'limit', in: 'query', schema: limit }],
      requestBody: json(body, demands),
      responses: { [status]: json(answer, gives) },
    };
    return routesSurface({ paths: { [path]: { post } } });
  };
  const state = { ...text, enum: ['paused', 'seeding', 'new'] };

  test.for([
    [{ path: '/items/{id}' }, 'is gone'],
    [{ status: 201 }, '> 200 is gone'],
    [{ limit: text }, '> ?limit no longer takes integer'],
    [{ limit: { type: 'integer', maximum: 5 } }, '> ?limit now has a maximum of 5'],
    [{ limit: { type: 'integer', minimum: 1 } }, '> ?limit now has a minimum of 1'],
    [{ body: {} }, '> body > dir is gone'],
    [{ body: { dir: { ...text, enum: ['a'] } } }, '> body > dir now takes only a'],
    [{ demands: ['dir'] }, '> body > dir is now required'],
    [{ body: { dir: text, to: text }, demands: ['to'] }, '> body > to is new, and required'],
    [{ answer: { state } }, '> 200 > left is gone'],
    [
      { answer: { state, left: { anyOf: [number, { type: 'null' }] } } },
      '> 200 > left can now be null',
    ],
    [{ gives: ['state'] }, '> 200 > left can now be absent'],
    [
      { answer: { state: { ...text, const: 'paused' } } },
      '> 200 > state has lost the choice seeding',
    ],
  ])('fail on %j', ([change, problem]) => {
    expect(brokenPromises(surface({}), surface(change))).toContain(`POST /torrents/* ${problem}`);
  });

  test('pass when they take and give more', () => {
    const more = surface({
      path: '/torrents/{hash}',
      limit: number,
      body: {
        dir: text,
        range: json({ first: number }, ['first']).content['application/json'].schema,
      },
      answer: { state, left: { type: 'integer' }, ratio: number },
    });
    expect(brokenPromises(surface({}), more)).toEqual([]);
  });
});

describe('commands', () => {
  const HELP = `Usage: boojum add [options] <source...> [dir]

Options:
  -o, --output <dir>  where it goes
  --paused            do not start it
  --network <name>    where it is shared (choices: "ip",
                      "i2p")
`;
  const after = (from, to) =>
    brokenPromises(...[HELP, HELP.replace(from, to)].map((help) => readHelp('add', help).surface));

  test.for([
    ['-o, ', '', '-o is gone'],
    ['--paused ', '--stopped', '--paused is gone'],
    ['--paused     ', '--paused <b>', '--paused no longer takes no value'],
    ['"i2p"', '"tor"', '--network has lost the choice i2p'],
    ['<source...>', '<source>', 'argument 1 no longer takes several values'],
    ['[dir]', '<dir>', 'argument 2 is now required'],
    ['[dir]', '[dir] <name>', 'argument 3 is new, and required'],
  ])('fail when %s becomes %s', ([from, to, problem]) => {
    expect(after(from, to)).toEqual([`add > ${problem}`]);
  });

  test('pass with a new flag, choice or optional argument', () => {
    expect(after('Options:\n', 'Options:\n  --json  print JSON\n')).toEqual([]);
    expect(after('"i2p"', '"i2p", "both"')).toEqual([]);
    expect(after('[dir]', '[folder] [name]')).toEqual([]);
  });
});

test('a setting fails when it loses a kind of value, a choice or its route', () => {
  const surface = (pattern, listed) => {
    const parse = (text) => pattern.exec(text)[0];
    return settingsSurface([{ key: 'a.b', parse }], [{ key: 'a.b', ...listed }]);
  };
  const released = surface(/^(20M|none)$/, { choices: ['20M', 'none'] });
  expect(brokenPromises(released, surface(/.*/, { choices: null }))).toEqual([]);
  expect(brokenPromises(released, surface(/^none$/, { choices: ['none'], local: true }))).toEqual([
    'a.b no longer takes a size',
    'a.b has lost the choice 20M',
    'a.b > changing it over HTTP is gone',
  ]);
});

test('an answer without a schema fails when a field goes or changes its type', () => {
  const after = (value) =>
    brokenPromises(addValue({}, 'get', [{ id: 1 }]), addValue({}, 'get', [value]));
  expect(after({ id: 2, name: 'a' })).toEqual([]);
  expect(after({ id: '1' })).toEqual(['get > [] > id can now be string']);
  expect(after({})).toEqual(['get > [] > id is gone']);
});
