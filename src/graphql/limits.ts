import type { Limits } from '../collections/api.js';
import { ScribeError } from '../model/errors.js';

export type { Limits };

const DEFAULT_LIMITS: Limits = {
  maxBodyBytes: 8 * 2 ** 20,
  maxFileBytes: 100 * 2 ** 20,
  maxTokens: 100_000,
  maxDepth: 20,
  maxFields: 2000,
  maxAliases: 500,
  maxInputDepth: 40,
  maxInputValues: 300_000,
  maxFilterTerms: 5000,
  maxBatchSize: 20,
  maxListRows: 100_000,
  maxEstimatedRows: 10_000_000,
  maxResultBytes: 64 * 2 ** 20,
  statementTimeoutMs: 30_000,
  maxSubscriptions: 1000,
  requestsPerMinute: undefined,
  maxCacheBytes: undefined,
};

export const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];

export function resolveLimits(...layers: (Partial<Limits> | undefined)[]): Limits {
  const given = layers.flatMap((layer) => Object.entries(layer ?? {})).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!Object.hasOwn(DEFAULT_LIMITS, name)) {
      throw new ScribeError('INVALID_SETTING', `There is no limit ${name}.`, {
        hint: `The limits are ${LIMIT_NAMES.join(', ')}.`,
      });
    }
    if (!Number.isSafeInteger(value) || value < 1)
      throw new ScribeError('INVALID_SETTING', `The limit ${name} must be a whole number above 0.`);
  }
  return { ...DEFAULT_LIMITS, ...Object.fromEntries(given) };
}
