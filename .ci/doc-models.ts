// The models that any example in the docs may use without declaring them.
import { persist, type Serial, sql, type Text, to, type Varchar } from 'scribeql';

export type User = {
  id: Serial;
  name: Varchar<80>;
  email: string;
  passwordHash: Text | null;
  age: number;
  country: string;
  isCitizen: boolean;
  teamId: number | null;
  seenAt: Date | null;
};
export type Pet = { id: Serial; name: string; kind: 'cat' | 'dog'; isListed: boolean; ownerId: number };
export type Sitter = { petId: number; userId: number };
export type Author = { id: Serial; name: string };
export type Post = { id: Serial; title: string; body: Text; views: number; authorId: number; createdAt: Date };

export const Users = persist<User>().primaryKey('id').uniqueIndexBy('email');
export const Pets = persist<Pet>()
  .primaryKey('id')
  .foreignKey('ownerId', to<User>('id'))
  .defaults({ kind: 'cat', isListed: false });
export const Sitters = persist<Sitter>().primaryKey('petId', 'userId');
export const Authors = persist<Author>().primaryKey('id');
export const Posts = persist<Post>()
  .primaryKey('id')
  .foreignKey('authorId', to<Author>('id'))
  .defaults({ views: 0, createdAt: sql`now()` });
