import { eventButton } from '../details.js';
import { h } from '../dom.js';
import {
  badge,
  card,
  dossierLink,
  empty,
  heading,
  muted,
  PAGE_SIZE,
  pager,
  table,
  tabs,
  time,
} from '../parts.js';

const FILTERS = {
  '': 'All',
  pending: 'Pending',
  fetching: 'Fetching',
  failed: 'Failed',
  unreadable: 'Unreadable',
};

export const events = {
  title: 'Events',
  load: ({ api, query: { status, cursor } }) =>
    api.get('/events', { status, cursor, limit: PAGE_SIZE }),
  draw({ items, next }, context) {
    const refused = h('a', { href: context.link('refused') }, 'refused requests');
    const nothing = empty('No events', ['If you expected some, look at the ', refused, '.']);
    const rows = table(items, {
      Received: ({ receivedAt }) => time(receivedAt),
      Event: ({ name, source }) => [name, ' ', muted(source)],
      Outcome: ({ status, type }) => badge(status === 'processed' ? type : status),
      Document: ({ documentId }) => h('code', documentId),
      Dossier: ({ dossierId }) => dossierLink(context, dossierId),
      '#': ({ id }) => eventButton(context, id),
    });
    return [
      heading(
        'Events',
        'What arrived, newest first, without duplicates.',
        tabs(context, 'status', FILTERS),
      ),
      card(undefined, undefined, items.length > 0 ? rows : nothing, pager(context, next)),
    ];
  },
};
