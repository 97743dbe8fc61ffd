import type { ComponentChildren } from 'preact';

export interface Column<Row> {
  title: string;
  cell: (row: Row) => ComponentChildren;
  /** A CSS class: `number` aligns the cells right, and `prose` lets them wrap. */
  class?: string;
}

interface TableProps<Row> {
  label: string;
  columns: Column<Row>[];
  /** Undefined while the rows are loading. */
  rows: readonly Row[] | undefined;
  empty: string;
}

export function Table<Row>({ label, columns, rows, empty }: TableProps<Row>) {
  if (!rows?.length) return <p class="muted">{rows ? empty : 'Loading…'}</p>;
  return (
    <div class="scroll" role="group" aria-label={label} tabIndex={0}>
      <table>
        <thead>
          <tr>
            {columns.map((each) => (
              <th key={each.title} scope="col" class={each.class}>
                {each.title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={index}>
              {columns.map((each) => (
                <td key={each.title} class={each.class} data-title={each.title}>
                  {each.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
