import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { adminPages } from '../admin/index.js';
import { Button, Link } from '../components/index.js';
import { close, DialogHost, open } from '../dialogs/host.js';
import { LimitsDialog } from '../dialogs/limits.js';
import { logOut } from '../lib/api.js';
import { connected, session } from '../lib/events.js';
import { formatBytes, formatCount, formatRate, plural } from '../lib/format.js';
import { currentPath } from '../lib/navigation.js';
import { dismiss, toasts } from '../lib/toasts.js';
import { useProblems } from '../lib/use-api.js';
import { ListPage } from '../list/list-page.js';
import { TorrentPage } from '../torrent/torrent-page.js';
import { Icon } from './icons.js';
import { PluginLinks } from './plugin-links.js';
import { ThemeButton } from './theme.js';

function Rates() {
  const now = session.value;
  if (!now) return <span class="rates" />;
  const line = (arrow: string, rate: number, limit: number) => (
    <span>
      {arrow} {formatRate(rate)}
      {limit > 0 && <span class="muted optional"> of {formatBytes(limit)}</span>}
    </span>
  );
  return (
    <Button class="quiet rates" title="Rate limits" onClick={() => open(<LimitsDialog />)}>
      {line('↓', now.downloadRate, now.downLimit)}
      {line('↑', now.uploadRate, now.upLimit)}
    </Button>
  );
}

function ProblemCount() {
  const total = useProblems(0).data?.total;
  if (!total) return null;
  return (
    <span class="count" role="img" aria-label={plural(total, 'problem')}>
      {formatCount(total)}
    </span>
  );
}

function Toasts() {
  return (
    <div class="toasts" role="status">
      {toasts.value.map((each) => (
        <div key={each.text} class={`note row ${each.kind === 'error' ? 'bad' : 'good'}`}>
          <span class="grow">{each.text}</span>
          <Button kind="quiet" aria-label="Dismiss" onClick={() => dismiss(each)}>
            ×
          </Button>
        </div>
      ))}
    </div>
  );
}

export function Shell() {
  const path = currentPath.value;
  const page = adminPages.find((each) => each.path === path);
  const [, id] = /^torrents\/(.+)/.exec(path) ?? [];
  const main = useRef<HTMLElement>(null);
  const [menuOpen, setMenuOpen] = useState(false);

  useLayoutEffect(() => {
    document.title = `${page?.title ?? 'Torrents'} · Boojum`;
    setMenuOpen(false);
    close();
    main.current?.scrollTo(0, 0);
    if (!main.current?.contains(document.activeElement)) main.current?.focus();
  }, [path]);

  return (
    <div class="shell">
      <header class={menuOpen ? 'side open' : 'side'}>
        <Link to="" class="brand">
          <img src="assets/icon.svg" alt="" width={22} height={22} />
          Boojum
        </Link>
        <Rates />
        <Button class="menu" aria-expanded={menuOpen} onClick={() => setMenuOpen(!menuOpen)}>
          Menu
        </Button>
        <nav aria-label="Console">
          <ul>
            <li>
              <Link to="" aria-current={page ? undefined : 'page'}>
                <Icon page="" />
                Torrents
              </Link>
            </li>
            {adminPages.map((each) => (
              <li key={each.path}>
                <Link to={each.path} aria-current={each === page ? 'page' : undefined}>
                  <Icon page={each.path} />
                  {each.title}
                </Link>
                {each.path === 'overview' && <ProblemCount />}
              </li>
            ))}
          </ul>
          <PluginLinks />
          <div class="account">
            <ThemeButton />
            <Button kind="quiet" onClick={logOut}>
              Log out
            </Button>
          </div>
        </nav>
      </header>
      <main ref={main} tabIndex={0}>
        {!connected.value && (
          <p class="note warn banner" role="alert">
            The connection to Boojum is lost, so this page may be out of date. Trying again…
          </p>
        )}
        {page ? <page.component /> : id ? <TorrentPage key={id} id={id} /> : <ListPage />}
      </main>
      <DialogHost />
      <Toasts />
    </div>
  );
}
