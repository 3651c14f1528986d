export type { Session } from './auth/session.js';
export { type Api, type ApiDefinition, defineApi, type ResolverContext } from './collections/api.js';
export type { RouteRequest, Routes } from './collections/api-options/rest.js';
export { avg, count, max, min, sum } from './collections/callbacks/aggregate-functions.js';
export type { Version } from './collections/history.js';
export { asAdmin, session } from './collections/models/access.js';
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
} from './collections/models/column-types.js';
export {
  bigint,
  bigserial,
  boolean,
  bytea,
  type ColumnBuilder,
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
} from './collections/models/columns.js';
export { persist, to } from './collections/persist.js';
export type { Read } from './collections/reads.js';
export type { RowFile } from './collections/running/row-file.js';
export {
  connect,
  type DatabaseHandle,
  type TransactionOptions,
  transaction,
  withConnection,
  withReplica,
} from './collections/running/scopes.js';
export type { Callback, RowOf, Shaped } from './collections/shapes.js';
export { type Sql, sql } from './collections/sql/tag.js';
export type { Collection, RowQuery } from './collections/surface.js';
export type { Write } from './collections/writes.js';
export { component } from './components/declare.js';
export type { DatabaseSettings, QueryEvent } from './db/config/options.js';
export { ConnectionError, ConstraintError, TimeoutError } from './db/errors/classes.js';
export { createLargeObject, type LargeObject, largeObject } from './db/large-object.js';
export { messages } from './live/topic-messages.js';
export { publish, subscribeTopic, type TopicSubscription } from './live/topics.js';
export { type ErrorCode, ScribeError } from './model/errors.js';
export type { StoredFile } from './model/file.js';
export { createScribe, type Scribe, type ScribeOptions } from './server/create-scribe.js';
