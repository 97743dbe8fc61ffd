import { Card, Link, PageLayout, ErrorNote } from '../components/index.js';
import { SettingRows, useSettings } from './setting-rows.js';

const GROUPS = [
  ['Levels', /^logger\.(defaultLevel$|record\.)/],
  ['On the screen', /^logger\.\w*OnScreen\w*$/],
  ['In the file', /./],
] as const;

const groupOf = (key: string) => GROUPS.find(([, pattern]) => pattern.test(key))?.[0];

export function LoggingPage() {
  const { data: all, error, reload } = useSettings('logger.');
  return (
    <PageLayout title="Logging" actions={<Link to="logs">Watch the log</Link>}>
      <ErrorNote>{error}</ErrorNote>
      {all &&
        GROUPS.map(([title]) => (
          <Card key={title} title={title}>
            <SettingRows
              settings={all.filter(({ key }) => groupOf(key) === title)}
              reload={reload}
            />
          </Card>
        ))}
    </PageLayout>
  );
}
