// The small pieces that several views show.
import type { CSSProperties } from 'react';
import { graphql } from '../generated';
import type { LabelFragment, PersonFragment } from '../generated/graphql';

graphql(`
  fragment Person on Person { id name }
`);

graphql(`
  fragment Label on Label { id name color }
`);

const ICONS = {
  calendar: 'M3 4h10v9.5H3zM3 7h10M5.5 2.5v2M10.5 2.5v2',
  close: 'M4 4l8 8M12 4l-8 8',
  comment: 'M2.5 3h11v8H7.5l-3 2.5V11h-2z',
  leave: 'M6.5 2.5H3v11h3.5M10.5 5l3 3-3 3M13.5 8H6.5',
  plus: 'M8 3.5v9M3.5 8h9',
  search: 'M11.5 7a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0zM10.5 10.5l3 3',
};

export function Icon({ name }: { name: keyof typeof ICONS }) {
  return (
    <svg className="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

export function Avatar({ person: { id, name } }: { person: PersonFragment }) {
  const initials = name.split(/\s+/, 2).map((word) => [...word][0]);
  return (
    <span
      className="avatar"
      role="img"
      aria-label={name}
      title={name}
      style={{ background: `oklch(0.56 0.14 ${id * 137 + 130})` }}
    >
      {initials.join('').toUpperCase()}
    </span>
  );
}

export function Tag({ label }: { label: LabelFragment }) {
  return (
    <span className="tag" style={{ '--color': label.color } as CSSProperties}>
      {label.name}
    </span>
  );
}

export function When({ at }: { at: string }) {
  return <time dateTime={at}>{new Date(at).toLocaleString([], { dateStyle: 'medium', timeStyle: 'short' })}</time>;
}
