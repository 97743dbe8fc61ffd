import type { ComponentChildren } from 'preact';

interface Titled {
  title: ComponentChildren;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

export function PageLayout({ title, actions, children }: Titled) {
  return (
    <div class="page stack">
      <header class="row">
        <h1 class="grow">{title}</h1>
        {actions}
      </header>
      {children}
    </div>
  );
}

export function Card({ title, actions, children }: Titled) {
  return (
    <section class="card stack">
      <div class="row">
        <h2 class="grow">{title}</h2>
        {actions}
      </div>
      {children}
    </section>
  );
}

export type Tone = 'good' | 'busy' | 'warn' | 'bad' | 'idle';

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }) {
  return <span class={`badge ${tone}`}>{children}</span>;
}

/** Shows an error message, or nothing if there is none. */
export function ErrorNote({ children }: { children?: ComponentChildren }) {
  return children ? (
    <p class="note bad" role="alert">
      {children}
    </p>
  ) : null;
}

export function Progress({
  value,
  label,
  tone = 'busy',
}: {
  value: number;
  label: string;
  tone?: Tone;
}) {
  return <progress class={tone} value={value} max={1} aria-label={label} />;
}

/** Shows a list of names and values. An item without a value is omitted. */
export function DescriptionList({ items }: { items: Record<string, ComponentChildren> }) {
  const known = Object.entries(items).filter(([, value]) => value || value === 0);
  return (
    <dl class="facts">
      {known.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
