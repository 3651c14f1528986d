import { persist, type Serial, sql, type Text, type Varchar } from 'scribeql';

/** Someone who can sign in, report tickets and work on them. */
export type Person = {
  id: Serial;
  name: Varchar<80>;
  email: Varchar<254>;
  passwordHash: Text | null;
  joinedAt: Date;
};

export const People = persist<Person>()
  .primaryKey('id')
  .uniqueIndexBy('email')
  .defaults({ joinedAt: sql`now()` })
  .validate({ name: { normalize: 'trim', minLength: 1 }, email: { format: 'email' } })
  .passwordAccounts({ name: 'email', hash: 'passwordHash', role: 'member', signUp: ['name'] })
  .access({
    anonymous: { read: { fields: ['id', 'name'] } },
    member: {
      read: { fields: ['id', 'name', 'joinedAt'] },
      update: { where: (person, me) => person.id === me.userId, fields: ['name'] },
    },
  });
