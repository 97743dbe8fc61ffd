import { useState } from 'preact/hooks';
import { Button, Card, PageLayout, ErrorNote } from '../components/index.js';
import { api } from '../lib/api.js';
import { useProblems } from '../lib/use-api.js';
import { isPattern, SettingRows, useSettings } from './setting-rows.js';
import { StopDialog } from './run-state.js';

function ConfigProblems() {
  const { data } = useProblems(200);
  const lines = data?.items.filter(({ kind }) => kind === 'config') ?? [];
  if (lines.length === 0) return null;
  return (
    <Card title="To put right in the config files">
      <ul class="problems">
        {lines.map(({ message }) => (
          <li key={message} class="note bad">
            {message}
          </li>
        ))}
      </ul>
    </Card>
  );
}

export function AdvancedPage() {
  const { data: all, error, reload } = useSettings();
  const [isStopping, setStopping] = useState(false);
  const routerSettings = all?.filter(({ key }) => key.startsWith('router.')) ?? [];
  const changed = all?.filter((each) => !isPattern(each) && each.value !== each.default) ?? [];
  const stop = <Button onClick={() => setStopping(true)}>Stop the router</Button>;
  return (
    <PageLayout title="Advanced" actions={stop}>
      <ErrorNote>{error}</ErrorNote>
      <ConfigProblems />
      <Card title="router.config">
        <SettingRows settings={routerSettings} reload={reload} />
      </Card>
      <Card title="All that differs from the defaults">
        <pre class="listing">
          {changed
            .map(({ key, value }) => `${key}=${value ?? '(refused)'}`)
            .sort()
            .join('\n')}
        </pre>
      </Card>
      {isStopping && (
        <StopDialog
          name="the router"
          onSubmit={() => api.post('/router/stop')}
          onClose={() => setStopping(false)}
        >
          <p>
            Every torrent stops, and so does this page. It is started again on the machine itself.
          </p>
        </StopDialog>
      )}
    </PageLayout>
  );
}
