import { useLayoutEffect, useRef, useState } from 'preact/hooks';

const SPARE_ROWS = 8;

/**
 * Works out which rows of a long list are visible, so that only those are rendered. Give `ref` and
 * `onScroll` to the element that scrolls.
 */
export function useVisibleRows(count: number, rowHeight: number) {
  const ref = useRef<HTMLDivElement>(null);
  const [top, setTop] = useState(0);
  const [height, setHeight] = useState(innerHeight);
  useLayoutEffect(() => {
    const resize = (): void => setHeight(innerHeight);
    addEventListener('resize', resize);
    return () => removeEventListener('resize', resize);
  }, []);
  const size = Math.ceil(height / rowHeight) + 2 * SPARE_ROWS;
  const first = Math.max(0, Math.min(top - SPARE_ROWS, count - size));
  return {
    ref,
    first,
    end: first + size,
    onScroll: () => setTop(Math.floor((ref.current?.scrollTop ?? 0) / rowHeight)),
    /** The style for the element that contains the rows. */
    style: {
      height: `${count * rowHeight}px`,
      paddingTop: `${first * rowHeight}px`,
      '--row': `${rowHeight}px`,
    },
  };
}

const narrow = matchMedia('(max-width: 720px)');

export function useIsNarrow(): boolean {
  const [isNarrow, setNarrow] = useState(narrow.matches);
  useLayoutEffect(() => {
    const change = (): void => setNarrow(narrow.matches);
    narrow.addEventListener('change', change);
    return () => narrow.removeEventListener('change', change);
  }, []);
  return isNarrow;
}
