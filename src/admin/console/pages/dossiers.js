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

export const dossiers = {
  title: 'Dossiers',
  load: ({ api, query: { search, status, cursor } }) =>
    api.get('/dossiers', { search, status, cursor, limit: PAGE_SIZE }),
  draw({ items, next }, context) {
    const { search, status } = context.query;
    const nothing =
      search || status
        ? empty(
            'No dossier matches',
            "Search by part of a dossier's id, or by a document's whole id.",
          )
        : empty('No dossiers yet', 'One appears with the first event that names it.');
    const rows = table(items, {
      Dossier: ({ id }) => dossierLink(context, id),
      Status: ({ status }) => badge(status),
      Missing: ({ missing, note }) => h('p', missing.join(', ') || muted(note ?? '–')),
      Writes: ({ failedWrites: failed, waitingWrites: waiting }) =>
        h(
          '.row',
          failed > 0 && badge(`${failed} failed`, 'bad'),
          waiting > 0 && badge(`${waiting} waiting`, 'warn'),
          failed + waiting === 0 && muted('none outstanding'),
        ),
      Changed: ({ updatedAt }) => time(updatedAt),
    });
    const filter = tabs(context, 'status', { '': 'All', open: 'Open', complete: 'Complete' });
    return [
      heading('Dossiers', 'The most recently changed first.'),
      h('.row.apart', searchForm(context), filter),
      card(undefined, undefined, items.length > 0 ? rows : nothing, pager(context, next)),
    ];
  },
};

function searchForm({ query, here }) {
  const input = h('input', {
    type: 'search',
    name: 'search',
    value: query.search,
    placeholder: 'Dossier or document id (press /)',
    'aria-label': 'Dossier or document id',
  });
  const onsubmit = (event) => {
    event.preventDefault();
    location.hash = here({ search: input.value.trim(), cursor: undefined });
  };
  return h('form.search.row', { role: 'search', onsubmit }, input, h('button', 'Search'));
}
