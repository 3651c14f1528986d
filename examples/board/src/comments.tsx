import { useState } from 'react';
import { useMutation } from 'urql';
import { graphql } from '../generated';
import type { CommentFragment } from '../generated/graphql';
import { Avatar, When } from './parts';

graphql(`
  fragment Comment on Comment { id body createdAt author { ...Person } }
`);

// The server fills in the author from the token.
const ADD_COMMENT = graphql(`
  mutation AddComment($ticketId: Int!, $body: String!) {
    insertCommentsOne(object: { ticketId: $ticketId, body: $body }) { id }
  }
`);

const DELETE_COMMENT = graphql(`
  mutation DeleteComment($id: Int!) {
    deleteCommentsByPk(id: $id) { id }
  }
`);

interface CommentsProps {
  ticketId: number;
  comments: CommentFragment[];
  userId: number;
}

export function Comments({ ticketId, comments, userId }: CommentsProps) {
  const [{ fetching }, add] = useMutation(ADD_COMMENT);
  const [, remove] = useMutation(DELETE_COMMENT);
  const [body, setBody] = useState('');

  return (
    <>
      <ol className="feed">
        {comments.map(({ id, author, body, createdAt }) => (
          <li key={id}>
            <Avatar person={author} />
            <div>
              <header>
                <b>{author.name}</b> <When at={createdAt} />
                {author.id === userId && (
                  <button type="button" className="link" onClick={() => remove({ id })}>
                    Delete
                  </button>
                )}
              </header>
              <p>{body}</p>
            </div>
          </li>
        ))}
      </ol>
      <form
        className="composer"
        onSubmit={async (event) => {
          event.preventDefault();
          if (!(await add({ ticketId, body })).error) setBody('');
        }}
      >
        <textarea
          aria-label="Write a comment"
          placeholder="Write a comment"
          value={body}
          onChange={({ target }) => setBody(target.value)}
        />
        <button type="submit" className="primary" disabled={fetching || !body.trim()}>
          Comment
        </button>
      </form>
    </>
  );
}
