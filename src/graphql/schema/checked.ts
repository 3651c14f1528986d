// The APIs whose schemas may be made lazily: in full they have proved valid, with no name that depends on the order
// in which types are made. Either this process has made the admin's schema, or `scribe build` did.
import type { Api } from '../../collections/api.js';

export const checkedApis = new WeakSet<Api>();
