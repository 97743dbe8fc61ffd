import type { RateSample } from '../../../snark/api/index.js';
import { formatDuration, formatRate } from '../lib/format.js';

const RATES = { down: 'downloadRate', up: 'uploadRate' } as const;

/** Plots the download and upload rates over the `spanMs` before the last sample. */
export function RateGraph({
  samples,
  spanMs = 300_000,
}: {
  samples: readonly RateSample[];
  spanMs?: number;
}) {
  const last = samples.at(-1) ?? { time: 0, downloadRate: 0, uploadRate: 0 };
  const shown = samples.filter(({ time }) => time >= last.time - spanMs);
  const peak = Math.max(1024, ...shown.map((each) => Math.max(each.downloadRate, each.uploadRate)));
  const top = 2 ** Math.ceil(Math.log2(peak));
  const x = (time: number): number => 100 - ((last.time - time) / spanMs) * 100;
  return (
    <figure class="graph">
      <figcaption class="row">
        <span class="muted grow">{formatRate(top)}</span>
        <span class="badge busy">Down {formatRate(last.downloadRate)}</span>
        <span class="badge good">Up {formatRate(last.uploadRate)}</span>
      </figcaption>
      <svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label="Rates over time">
        <path class="rule" d="M0 0H100M0 50H100M0 100H100" />
        {Object.entries(RATES).map(([name, rate]) => {
          const line = shown
            .map((each) => `${x(each.time)},${100 - (each[rate] / top) * 100}`)
            .join(' ');
          return (
            <g key={name} class={name}>
              <polygon points={`${x(shown[0]?.time ?? 0)},100 ${line} 100,100`} />
              <polyline points={line} />
            </g>
          );
        })}
      </svg>
      <div class="row muted">
        <span class="grow">{formatDuration(spanMs).replace(/ 0\w$/, '')} ago</span>now
      </div>
    </figure>
  );
}
