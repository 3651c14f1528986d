// `scribeql/runtime`: all that compiled code calls. It is not for writing by hand.
export { callee, construct, method, sized } from './callbacks/calls.js';
export { compiled } from './callbacks/compiled.js';
export {
  arithmetic,
  conditional,
  equality,
  literal,
  logical,
  order,
  plain,
  spread,
  template,
  typed,
  unary,
  undefinedTest,
} from './callbacks/operators.js';
export * as columns from './models/columns.js';
export { persistType } from './persist.js';
