export type { Session } from './auth/session.js';
export { asAdmin, session } from './collections/access.js';
export { avg, count, max, min, sum } from './collections/aggregate-functions.js';
export { defineApi, type ResolverContext } from './collections/api.js';
export type {
  BigIdentity,
  BigInteger,
  BigSerial,
  Char,
  Custom,
  DateOnly,
  FileField,
  Float,
  GeneratedUuid,
  Identity,
  Integer,
  Interval,
  Jsonb,
  Numeric,
  Serial,
  SmallInteger,
  SmallSerial,
  Text,
  Time,
  Timestamp,
  Uuid,
  Varchar,
} from './collections/column-types.js';
export {
  bigint,
  bigserial,
  boolean,
  bytea,
  char,
  customType,
  date,
  doublePrecision,
  enumeration,
  file,
  integer,
  interval,
  type Json,
  json,
  jsonb,
  numeric,
  real,
  serial,
  smallint,
  smallserial,
  text,
  time,
  timestamp,
  timestamptz,
  timetz,
  uuid,
  varchar,
} from './collections/columns.js';
export { persist, to } from './collections/persist.js';
export type { RouteRequest, Routes } from './collections/rest-options.js';
export {
  connect,
  type DatabaseHandle,
  type TransactionOptions,
  transaction,
  withConnection,
  withReplica,
} from './collections/scopes.js';

export type { Callback, RowOf } from './collections/shapes.js';
export { type Sql, sql } from './collections/sql-tag.js';
export type { Collection, RowQuery } from './collections/surface.js';
export { component } from './components/declare.js';
export { createLargeObject, type LargeObject, largeObject } from './db/large-object.js';
export type { DatabaseSettings, QueryEvent } from './db/options.js';
export { ConnectionError, ConstraintError, TimeoutError } from './db/typed-errors.js';
export { messages } from './live/topic-messages.js';
export { publish, subscribeTopic } from './live/topics.js';
export { ScribeError } from './model/errors.js';
export type { StoredFile } from './model/file.js';
export { createScribe, type Scribe, type ScribeOptions } from './server/create-scribe.js';
