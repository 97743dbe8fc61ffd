import { useState } from 'preact/hooks';
import type { LabelStatus } from '../../../snark/api/index.js';
import type { SettingReply } from '../../api/index.js';
import { Button, Card, ErrorNote, PageLayout, Table, type Column } from '../components/index.js';
import { formatCount, rateOrBlank } from '../lib/format.js';
import { useApi } from '../lib/use-api.js';
import { SettingRows, titleOf, useSettings } from './setting-rows.js';

const COLUMNS: Column<LabelStatus>[] = [
  { title: 'Label', cell: (label) => <bdi>{label.name}</bdi>, class: 'prose' },
  { title: 'Folder', cell: (label) => label.dir, class: 'prose' },
  { title: 'Torrents', cell: (label) => formatCount(label.torrents), class: 'number' },
  { title: 'Down limit', cell: (label) => rateOrBlank(label.downLimit), class: 'number' },
  { title: 'Up limit', cell: (label) => rateOrBlank(label.upLimit), class: 'number' },
  { title: 'Seed ratio', cell: (label) => label.seedRatio, class: 'number' },
  { title: 'Seed minutes', cell: (label) => label.seedMinutes, class: 'number' },
  { title: 'Idle minutes', cell: (label) => label.seedIdleMinutes, class: 'number' },
];

function Labels() {
  const { data } = useApi<LabelStatus[]>('/labels', { on: ['setting'] });
  return (
    <Table
      label="Labels"
      columns={COLUMNS}
      rows={data}
      empty="No torrent has a label yet. A label can have its own folder, rate limits and seeding goals."
    />
  );
}

/** These sections have their own pages. This page shows their settings only in search results. */
const SECTIONS_WITH_OWN_PAGE = ['clientApp', 'logger', 'plugin', 'router'];

const SECTION_NAMES: Record<string, string> = {
  snark: 'Torrents',
  'snark.label': 'Labels',
  'transmission-rpc': 'Transmission RPC',
  portmap: 'Port mapping',
  net: 'Network',
  tracker: 'Trackers',
  'tracker-server': 'Own tracker',
  webseed: 'Web seeds',
};

const sectionOf = ({ key }: SettingReply): string => /^snark\.label|^[^.]*/.exec(key)?.[0] ?? '';
const nameOf = (section: string): string => SECTION_NAMES[section] ?? titleOf(section);

/** Sorts snark's sections first, and the others by name. */
const compareSections = (a: string, b: string): number =>
  Number(b.startsWith('snark')) - Number(a.startsWith('snark')) ||
  (a.startsWith('snark') ? 0 : nameOf(a).localeCompare(nameOf(b)));

export function SettingsPage() {
  const { data: all = [], error, reload } = useSettings();
  const [chosen, setChosen] = useState(location.hash.slice(1) || 'snark');
  const [search, setSearch] = useState('');
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const isShown = (setting: SettingReply): boolean => {
    const text = `${setting.key} ${titleOf(setting.key)} ${setting.help}`.toLowerCase();
    return words.length > 0
      ? words.every((word) => text.includes(word))
      : sectionOf(setting) === chosen;
  };
  const sectionsIn = (settings: SettingReply[]): string[] => [...new Set(settings.map(sectionOf))];
  const shown = all.filter(isShown);
  const choose = (section: string): void => {
    history.replaceState(null, '', `settings#${section}`);
    setChosen(section);
    setSearch('');
  };
  const searchBox = (
    <input
      type="search"
      aria-label="Search all settings"
      placeholder="Search all settings"
      value={search}
      onInput={(event) => setSearch(event.currentTarget.value)}
    />
  );
  return (
    <PageLayout title="Settings" actions={searchBox}>
      <ErrorNote>{error}</ErrorNote>
      <div class="sectioned">
        <div class="sections" role="group" aria-label="Sections">
          {sectionsIn(all)
            .sort(compareSections)
            .filter((section) => !SECTIONS_WITH_OWN_PAGE.includes(section))
            .map((section) => (
              <Button
                key={section}
                kind="quiet"
                aria-pressed={words.length === 0 && section === chosen}
                onClick={() => choose(section)}
              >
                {nameOf(section)}
              </Button>
            ))}
        </div>
        <div class="stack">
          {sectionsIn(shown).map((section) => (
            <Card key={section} title={nameOf(section)}>
              {section === 'snark.label' && <Labels />}
              <SettingRows
                settings={shown.filter((each) => sectionOf(each) === section)}
                reload={reload}
              />
            </Card>
          ))}
          {words.length > 0 && shown.length === 0 && <p class="muted">No setting matches.</p>}
        </div>
      </div>
    </PageLayout>
  );
}
