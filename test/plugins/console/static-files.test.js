import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { serveFile } from '../../../plugins/console/webapps/static-files.ts';
import { tempDir, writeTree } from '../../support/data.js';
import { onCleanup } from '../../support/process.js';

/** Serves two folders, and returns a client that sends a path exactly as it is given. */
async function serveFolders() {
  const dir = writeTree(join(tempDir(), '.home'), {
    'outside.txt': 'outside',
    'theme/index.html': 'themed',
    'site/index.html': 'front',
    'site/sub/a b.css': 'style',
    'site/empty.txt': '',
    'site/LICENSE': 'terms',
    'site/.hidden': 'hidden',
    'site/.git/config': 'hidden',
    'site/a:b': 'colon',
    'site/a\\b': 'backslash',
  });
  execFileSync('mkfifo', [join(dir, 'site/pipe')]);
  const server = http.createServer(async (_request, response) => {
    response.setHeader('Cache-Control', 'no-store');
    if (!(await serveFile([join(dir, 'theme'), join(dir, 'site')], response)))
      response.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => server.close());
  return async (path, method = 'GET', headers = {}) => {
    const options = { host: '127.0.0.1', port: server.address().port, path, method, agent: false };
    const [response] = await once(http.request({ ...options, headers }).end(), 'response');
    return { status: response.statusCode, headers: response.headers, body: await text(response) };
  };
}

test('a file comes from the first folder that has it, and is still not to be cached', async () => {
  const ask = await serveFolders();
  expect((await ask('/?a=b')).body).toBe('themed');
  expect(await ask('/empty.txt')).toMatchObject({ status: 200, body: '' });
  const headers = {
    'cache-control': 'no-store',
    'content-type': 'text/css; charset=utf-8',
    'content-length': '5',
  };
  expect(await ask('/sub/a%20b.css')).toMatchObject({ status: 200, headers, body: 'style' });
  expect(await ask('/sub/a%20b.css', 'HEAD')).toMatchObject({ status: 200, headers, body: '' });
  expect((await ask('/LICENSE')).headers['content-type']).toBe('application/octet-stream');
  expect((await ask('/', 'GET', { 'If-Match': '"x"' })).body).toBe('themed');
  expect((await ask('/', 'POST')).status).toBe(404);
});

test.each([
  '/../outside.txt',
  '/%2e%2e%2foutside.txt',
  '/.hidden',
  '/%2egit/config',
  '/a:b',
  '/a%3Ab',
  '/a%5Cb',
  '/index.html%00',
  '/%',
  '/sub',
  '/sub/',
  '/pipe',
])('%s is not served', async (path) => {
  const ask = await serveFolders();
  expect((await ask(path)).status).toBe(404);
});
