// `node --import scribeql/register app.ts`
import { loaderFor } from './modules.js';

loaderFor(process.cwd()).activate();
