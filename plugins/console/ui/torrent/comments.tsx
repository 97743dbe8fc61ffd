import { useState } from 'preact/hooks';
import type { TorrentStatus } from '../../../snark/api/index.js';
import { Button, Field, ErrorNote } from '../components/index.js';
import { pathOf } from '../lib/actions.js';
import { api } from '../lib/api.js';
import { formatDate, plural } from '../lib/format.js';
import { useApi } from '../lib/use-api.js';

interface CommentsReply {
  ratings: { average: number | null; count: number };
  comments: { owner: string; text: string; rating: number; time: number; mine: boolean }[];
}

const RATINGS = [5, 4, 3, 2, 1].map((stars) => [String(stars), plural(stars, 'star')] as const);

export function Comments({ torrent }: { torrent: TorrentStatus }) {
  const path = `${pathOf(torrent)}/comments`;
  const { data, error, reload } = useApi<CommentsReply>(path, { everyMs: 10_000 });
  const [text, setText] = useState('');
  const [rating, setRating] = useState('');
  async function post(): Promise<void> {
    await api.post(path, { text, rating: Number(rating) });
    setText('');
    setRating('');
    reload();
  }
  return (
    <>
      <ErrorNote>{error}</ErrorNote>
      <div class="row bottom">
        <div class="grow">
          <Field
            label={`Your comment, which ${torrent.private ? 'stays here' : 'peers will see'}`}
            value={text}
            onChange={setText}
          />
        </div>
        <Field
          label="Rating"
          choices={[['', 'None'], ...RATINGS]}
          value={rating}
          onChange={setRating}
        />
        <Button disabled={!text.trim() && !rating} onClick={post}>
          Post
        </Button>
      </div>
      {data?.ratings.average && (
        <h3>
          {data.ratings.average.toFixed(1)} of 5, from {plural(data.ratings.count, 'rating')}
        </h3>
      )}
      {data?.comments.length === 0 && <p class="muted">Nobody has commented yet.</p>}
      {data?.comments.map(({ owner, text, rating, time, mine }, index) => (
        <div key={index}>
          <p class="muted">
            <bdi>{mine ? 'You' : owner || 'Anonymous'}</bdi> · {formatDate(time)}{' '}
            {rating > 0 && (
              <span role="img" aria-label={plural(rating, 'star')}>
                {'★'.repeat(rating)}
              </span>
            )}
          </p>
          <p dir="auto">{text}</p>
        </div>
      ))}
    </>
  );
}
