import type { Api } from '../../collections/api.js';

/** The APIs whose schemas `scribe build` has made in full, so that they may be made lazily from the start. */
export const checkedApis = new WeakSet<Api>();
