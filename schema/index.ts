import { defineApi } from 'scribeql';
import { Comments } from './comments.js';
import { Labels, TicketLabels } from './labels.js';
import { People } from './people.js';
import { Projects } from './projects.js';
import { Tickets } from './tickets.js';

export default defineApi({
  models: {
    people: People,
    projects: Projects,
    tickets: Tickets,
    comments: Comments,
    labels: Labels,
    ticketLabels: TicketLabels,
  },
});
