import { persist, type Serial, type Text, to, type Varchar } from 'scribeql';
import type { Person } from './people.js';

/** A body of work, with its own tickets. */
export type Project = {
  id: Serial;
  /** A short name for links, such as `WEB`. */
  key: Varchar<8>;
  name: Varchar<80>;
  summary: Text;
  /** Whether it can be read without signing in. */
  isPublic: boolean;
  leadId: number;
};

export const Projects = persist<Project>()
  .primaryKey('id')
  .uniqueIndexBy('key')
  .foreignKey('leadId', to<Person>('id'))
  .indexBy('leadId')
  .defaults({ summary: '', isPublic: false })
  .access({
    anonymous: { read: { where: (project) => project.isPublic } },
    member: {
      read: true,
      insert: { fields: ['key', 'name', 'summary', 'isPublic'], preset: (me) => ({ leadId: me.userId }) },
      update: { where: (project, me) => project.leadId === me.userId, fields: ['name', 'summary', 'isPublic'] },
      delete: { where: (project, me) => project.leadId === me.userId },
    },
  });
