// `scribe dev` runs this while the embedded database is empty.
import { Tasks } from './schema/tasks.js';

await Tasks.append([
  { title: 'Start the server', done: true },
  { title: 'Run a subscription in GraphiQL' },
  { title: 'Add a model of your own' },
]);
