import { persist, type Serial, sql, type Varchar } from 'scribeql';

/** Something to do. */
export type Task = {
  id: Serial;
  title: Varchar<200>;
  done: boolean;
  createdAt: Date;
};

export const Tasks = persist<Task>()
  .primaryKey('id')
  .defaults({ done: false, createdAt: sql`now()` })
  // `scribe serve` denies whatever no rule allows. This one lets anybody read, with no credentials.
  .access({ anonymous: { read: true } });
