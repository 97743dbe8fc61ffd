/* global document */
/** @import { TunnelList, TunnelStatus } from '../../../status.js' */

const REFRESH_MS = 2000;
const TONES = {
  stopped: 'idle',
  standby: 'idle',
  starting: 'busy',
  running: 'good',
  waiting: 'warn',
  failed: 'bad',
};

/** @param {string} selector @param {ParentNode} within */
const find = (selector, within = document) =>
  /** @type {HTMLElement} */ (within.querySelector(selector));
const template = /** @type {HTMLTemplateElement} */ (find('template')).content;

/**
 * The rows by tunnel name. They are reused, so that a refresh keeps the focus and the selection.
 * @type {Map<string, HTMLElement>}
 */
let rows = new Map();
let lastCall = 0;
let isStale = false;

document.documentElement.dataset.theme = localStorage.getItem('boojum.theme') ?? '';

/** @param {HTMLElement} element @param {string} text */
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
  element.hidden = text === '';
}

/** @param {TunnelStatus} tunnel */
function describeRoute({ type, local, targets }) {
  if (local === null) return '';
  if (type.endsWith('server')) return `From I2P to ${local}`;
  const names = targets.map((name) => (name.length > 80 ? `${name.slice(0, 16)}…` : name));
  if (type === 'client') return `From ${local} to ${names.join(', ')}`;
  return `A proxy on ${local}${names.length > 0 ? `, out through ${names.join(', ')}` : ''}`;
}

/** @param {TunnelStatus} tunnel */
function rowOf(tunnel) {
  const { name, type, description, state, address, message, connections, notes } = tunnel;
  const row = rows.get(name) ?? find('li', document.importNode(template, true));
  const verb = state === 'stopped' || state === 'failed' ? 'Start' : 'Stop';
  const texts = {
    name,
    type,
    description,
    route: describeRoute(tunnel),
    address,
    message,
    notes: notes.join('\n'),
    state: state.charAt(0).toUpperCase() + state.slice(1),
    connections: connections > 0 ? `${connections} connected` : '',
    verb,
  };
  for (const [field, text] of Object.entries(texts)) {
    setText(find(`[data-field=${field}]`, row), text ?? '');
  }
  row.className = TONES[state];
  find('[data-field=message]', row).className = state === 'failed' ? 'error' : 'muted';
  const button = find('button', row);
  button.ariaLabel = `${verb} ${name}`;
  button.onclick = () => act(button, `/${encodeURIComponent(name)}/${verb.toLowerCase()}`);
  return row;
}

/** @param {TunnelList} list */
function show({ tunnels, problems }) {
  const before = [...rows.keys()].join('\n');
  rows = new Map(tunnels.map((tunnel) => [tunnel.name, rowOf(tunnel)]));
  if ([...rows.keys()].join('\n') !== before) find('#tunnels').replaceChildren(...rows.values());
  find('#none').hidden = tunnels.length > 0;
  setText(find('#problems'), problems.join('\n'));
}

/** @param {string} message */
const showError = (message) => setText(find('[role=alert]'), message);

/** @param {string} method @param {string} path */
async function call(method, path) {
  const number = ++lastCall;
  const response = await fetch(`../api/v1/tunnels${path}`, { method });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  if (number === lastCall) show(answer);
}

function refresh() {
  return call('GET', '').then(
    () => {
      if (isStale) showError('');
      isStale = false;
    },
    (error) => {
      isStale = true;
      showError(`The list may be out of date: ${error.message}`);
    },
  );
}

/** @param {HTMLElement} button @param {string} path */
async function act(button, path) {
  button.ariaBusy = 'true';
  showError('');
  await call('POST', path).catch((error) => showError(error.message));
  button.ariaBusy = 'false';
  await refresh();
}

find('#reload').onclick = () => act(find('#reload'), '/reload');
setInterval(() => document.hidden || refresh(), REFRESH_MS);
await refresh();
