// The aggregates as users import them. The casts give types to functions that only lowered callbacks can call.

import type { Unmarked } from '../shapes.js';
import { aggregateOf, countOf } from './aggregates.js';

type Total = <V extends number | string | null>(value: V) => (V extends string ? string : number) | null;
type Extreme = <V extends number | string | Date | null>(value: V) => Unmarked<V> | null;

/** The number of rows in a group, or of those in which the value is not null; or the rows of a collection. */
export const count = countOf as (value?: unknown) => number;
/** The sum over a group, or null if it has no values. */
export const sum = aggregateOf('sum') as Total;
export const avg = aggregateOf('avg') as Total;
export const min = aggregateOf('min') as Extreme;
export const max = aggregateOf('max') as Extreme;
