/** The SVG path of each page's icon, on a 16 by 16 grid. */
const PATHS: Record<string, string> = {
  '': 'M8 2v8M4.5 6.5 8 10l3.5-3.5M2.5 13.5h11',
  overview: 'M1.5 8.5h3l2-5.5 3 10 2-4.5h3',
  settings: 'M2 4.5h7m3 0h2M2 11.5h2m3 0h7M9 3h3v3H9zM4 10h3v3H4z',
  configclients: 'M2.5 2.5h11V7h-11zM2.5 9h11v4.5h-11zM5 4.75h.1M5 11.25h.1',
  configplugins: 'M6 1.5v3m4-3v3M3.5 4.5h9V7a4.5 4.5 0 0 1-9 0zM8 11.5v3',
  logs: 'M2.5 3.5h11m-11 3h8m-8 3h11m-11 3h6',
  configlogging: 'M2 3h12L9.5 8.5v5l-3-1.5V8.5z',
  configadvanced: 'M2.5 4l4 4-4 4M8.5 12.5h5',
  elsewhere: 'M7 3H3v10h10V9M9.5 2.5h4v4m0-4L7.5 8.5',
};

export function Icon({ page }: { page: string }) {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[page]} />
    </svg>
  );
}
