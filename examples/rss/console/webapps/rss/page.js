/* global document */
const [form, alert, main] = ['form', '[role=alert]', 'main'].map((selector) =>
  document.querySelector(selector),
);

/** Strings become text nodes, so nothing in a feed can become markup. */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function feedSection({ name, url, include, exclude, error, items }) {
  const remove = element('button', 'Remove');
  remove.onclick = () => call('DELETE', `/${encodeURIComponent(name)}`);
  const about = [url, include && `include ${include}`, exclude && `exclude ${exclude}`, error];
  const rows = items.map(({ title, state }) =>
    element('tr', element('td', title), element('td', state)),
  );
  return element(
    'section',
    element('h2', name, ' ', remove),
    element('p', about.filter(Boolean).join(' · ')),
    element('table', ...rows),
  );
}

/** Calls the API and shows the feeds that it returns. Resolves to whether the call succeeded. */
async function call(method, path, body) {
  try {
    // `fetch` refuses a relative URL if the page's own URL has a password in it.
    const { origin, pathname } = new URL(`../api/v1/rss${path}`, document.baseURI);
    const headers = body ? { 'Content-Type': 'application/json' } : {};
    const response = await fetch(origin + pathname, {
      method,
      headers,
      body: JSON.stringify(body),
    });
    const answer = await response.json();
    if (!response.ok) throw new Error(answer.error);
    main.replaceChildren(...answer.map(feedSection));
    alert.textContent = '';
    return true;
  } catch (error) {
    alert.textContent = error.message;
    return false;
  }
}

form.onsubmit = async (event) => {
  event.preventDefault();
  const { name, ...feed } = Object.fromEntries(new FormData(form));
  if (await call('PUT', `/${encodeURIComponent(name)}`, feed)) form.reset();
};
document.querySelector('#refresh').onclick = () => call('POST', '/refresh');
await call('GET', '');
