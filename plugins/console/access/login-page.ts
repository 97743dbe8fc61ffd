import { createHash } from 'node:crypto';
import type { ServerResponse } from 'node:http';

const STYLE = `
:root { color-scheme: light dark; --page: #f6f6f3; --card: #fff; --line: #dddfd9; --text: #1d2321;
  --dim: #59625e; --accent: #17695f; --on-accent: #fff; --bad: #b3261e; }
@media (prefers-color-scheme: dark) {
  :root { --page: #131716; --card: #1a1f1e; --line: #2c3432; --text: #e2e7e4; --dim: #9ca8a3;
    --accent: #62c7b6; --on-accent: #0c1a17; --bad: #f2928a; }
}
* { box-sizing: border-box; margin: 0; }
body { display: grid; place-items: center; min-height: 100dvh; padding: 16px 16px 12vh;
  background: var(--page); color: var(--text); font: 15px/1.45 system-ui, sans-serif; }
main { width: min(100%, 340px); }
h1 { margin-bottom: 14px; font-size: 22px; letter-spacing: -0.01em; }
form { display: grid; gap: 8px; padding: 20px; border: 1px solid var(--line); border-radius: 8px;
  background: var(--card); }
label { font-weight: 600; }
input, button { width: 100%; height: 40px; padding: 0 10px; border-radius: 6px; font: inherit; }
input { border: 1px solid var(--dim); background: none; color: inherit; font-size: 16px; }
button { margin-top: 8px; border: 0; background: var(--accent); color: var(--on-accent);
  font-weight: 600; cursor: pointer; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px; }
#problem { color: var(--bad); font-size: 14px; }
form + p { margin-top: 14px; color: var(--dim); font-size: 13px; }
code { color: var(--text); font-family: ui-monospace, monospace; white-space: nowrap; }
`;

/** The style is inline, so that no other file has to be served without credentials. */
const POLICY = [
  "default-src 'none'",
  `style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'`,
  'img-src data:',
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

/** `problem` is not escaped, so it must never contain text from the request. */
export function sendLoginPage(response: ServerResponse, status: number, problem = ''): void {
  response.writeHead(status, {
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': POLICY,
  }).end(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Log in · Boojum</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
<main>
<h1>Boojum</h1>
<form method="post">
<input name="username" value="admin" autocomplete="username" hidden>
<label for="password">Password</label>
<input id="password" name="password" type="password" autocomplete="current-password" required
  autofocus${problem && ' aria-invalid="true" aria-describedby="problem"'}>
${problem && `<p id="problem" role="alert">${problem}</p>`}
<button>Log in</button>
</form>
<p>The first start printed the password. To set a new one, run <code>boojum password</code> where
Boojum runs.</p>
</main>
</html>
`);
}
