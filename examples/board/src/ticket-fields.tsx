import { type ComponentProps, useState } from 'react';
import { useMutation, useSubscription } from 'urql';
import { graphql } from '../generated';
import type { FieldsFragment, PersonFragment, TicketSetInput } from '../generated/graphql';
import { Tag } from './parts';
import { entriesOf, PRIORITIES, STATUSES, useUpdateTicket } from './tickets';

graphql(`
  fragment Fields on Ticket { id title description status priority assigneeId dueOn labels { id } }
`);

const LABELS = graphql(`
  subscription Labels {
    labels(orderBy: { name: ASC }) { ...Label }
  }
`);

const ADD_LABEL = graphql(`
  mutation AddLabel($ticketId: Int!, $labelId: Int!) {
    insertTicketLabelsOne(object: { ticketId: $ticketId, labelId: $labelId }, onConflict: { constraint: TicketLabel_pkey }) { labelId }
  }
`);

const REMOVE_LABEL = graphql(`
  mutation RemoveLabel($ticketId: Int!, $labelId: Int!) {
    deleteTicketLabelsByPk(ticketId: $ticketId, labelId: $labelId) { labelId }
  }
`);

export function TicketFields({ ticket, people }: { ticket: FieldsFragment; people: PersonFragment[] }) {
  const update = useUpdateTicket();
  const save = async (changes: TicketSetInput) => !(await update(ticket.id, changes)).error;
  const labels = useSubscription({ query: LABELS })[0].data?.labels ?? [];
  const [[, addLabel], [, removeLabel]] = [useMutation(ADD_LABEL), useMutation(REMOVE_LABEL)];
  const title = useDraft(ticket.title, (text) => save({ title: text.replaceAll('\n', ' ') }));
  const description = useDraft(ticket.description, (text) => save({ description: text }));
  const dueOn = useDraft(ticket.dueOn ?? '', (day) => save({ dueOn: day || null }));

  return (
    <>
      <textarea
        {...title}
        className="title"
        aria-label="Title"
        maxLength={200}
        onKeyDown={(event) => {
          if (event.key !== 'Enter') return;
          event.preventDefault();
          event.currentTarget.blur();
        }}
      />
      <textarea {...description} className="description" aria-label="Description" placeholder="Add a description" />
      <div className="fields">
        <Choice
          label="Status"
          value={ticket.status}
          options={entriesOf(STATUSES)}
          onChoose={(status) => save({ status })}
        />
        <Choice
          label="Priority"
          value={ticket.priority}
          options={entriesOf(PRIORITIES)}
          onChoose={(priority) => save({ priority })}
        />
        <Choice
          label="Assignee"
          value={ticket.assigneeId ?? null}
          options={[[null, 'Nobody'], ...people.map(({ id, name }) => [id, name] as const)]}
          onChoose={(assigneeId) => save({ assigneeId })}
        />
        <label>
          Due <input {...dueOn} type="date" />
        </label>
      </div>
      <fieldset className="labels">
        <legend>Labels</legend>
        {labels.map((label) => {
          const isOn = ticket.labels.some(({ id }) => id === label.id);
          const toggle = () => (isOn ? removeLabel : addLabel)({ ticketId: ticket.id, labelId: label.id });
          return (
            <button type="button" key={label.id} aria-pressed={isOn} onClick={toggle}>
              <Tag label={label} />
            </button>
          );
        })}
      </fieldset>
    </>
  );
}

/** A field that shows the live value, except from the first key pressed until what was typed has been saved. */
function useDraft(live: string, save: (text: string) => Promise<boolean>) {
  const [draft, setDraft] = useState<{ text: string; isSaved?: boolean; over: string }>();
  // A saved draft stands in only until the subscription brings a new value.
  if (draft?.isSaved && draft.over !== live) setDraft(undefined);
  return {
    value: draft?.text ?? live,
    onChange: ({ target }: { target: { value: string } }) => setDraft({ text: target.value, over: live }),
    onBlur: async () => {
      if (!draft || draft.isSaved) return;
      if (draft.text === live) setDraft(undefined);
      else if (await save(draft.text))
        setDraft((now) => (now === draft ? { ...draft, isSaved: true, over: live } : now));
    },
  } satisfies ComponentProps<'input'>;
}

interface ChoiceProps<T> {
  label: string;
  value: T;
  options: readonly (readonly [value: T, name: string])[];
  onChoose: (value: T) => void;
}

function Choice<T>({ label, value, options, onChoose }: ChoiceProps<T>) {
  return (
    <label>
      {label}
      <select
        value={String(value)}
        onChange={({ target }) => {
          const chosen = options[target.selectedIndex];
          if (chosen) onChoose(chosen[0]);
        }}
      >
        {options.map(([option, name]) => (
          <option key={String(option)} value={String(option)}>
            {name}
          </option>
        ))}
      </select>
    </label>
  );
}
