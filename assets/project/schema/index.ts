import { defineApi } from 'scribeql';
import { Tasks } from './tasks.js';

// Each key names a model's root fields: `tasks`, `tasksByPk`, `insertTasks` and so on.
export default defineApi({
  models: {
    tasks: Tasks,
  },
});
