import { recordValues } from '../details.js';
import { h, redraw } from '../dom.js';
import { badge, card, empty, facts, heading, muted, notice } from '../parts.js';

// Kept while the user looks at other pages, but never saved: it may hold personal data.
const draft = { source: '', body: '', headers: '' };

export const playground = {
  title: 'Playground',
  load: async ({ customer }) => customer.sources,
  draw(sources, { api }) {
    const start = empty('No event yet', 'Paste a webhook body to see the writes it would cause.');
    const result = h('.stack', { 'aria-live': 'polite' }, card(undefined, undefined, start));
    const oninput = () => Object.assign(draft, Object.fromEntries(new FormData(form)));
    const onsubmit = async (event) => {
      event.preventDefault();
      oninput();
      const lines = [...draft.headers.matchAll(/^\s*([^:\s]+):\s*(.*?)\s*$/gm)];
      const headers = Object.fromEntries(lines.map(([, name, value]) => [name, value]));
      const content = await api
        .post('/preview', { ...draft, headers })
        .then(describe, (error) => notice('bad', 'This event cannot be read', error.message));
      redraw(result, content);
    };
    const onkeydown = ({ key, ctrlKey, metaKey }) => {
      if (key === 'Enter' && (ctrlKey || metaKey)) form.requestSubmit();
    };
    const options = sources.map(({ name, platform }) =>
      h('option', { value: name, selected: name === draft.source }, `${name} (${platform})`),
    );
    const text = (label, name, rows) =>
      h('label', label, h('textarea.code', { name, rows, spellcheck: 'false' }, draft[name]));
    const form = h(
      'form.card.padded.stack',
      { onsubmit, onkeydown, oninput },
      h('label', 'Source', h('select', { name: 'source', required: true }, options)),
      text('Webhook body', 'body', 18),
      text('Headers that the platform reads, as "Name: value"', 'headers', 2),
      h('.row.apart', muted('Ctrl+Enter'), h('button.primary', 'Show writes')),
    );
    return [
      heading(
        'Playground',
        'Runs an event through the mapping on its own. Nothing is stored or sent.',
      ),
      h('.columns', form, result),
    ];
  },
};

function describe({ type, documentId, dossierId, reasons, awaitsResults, writes }) {
  const summary = facts({
    Type: badge(type),
    Document: documentId,
    Dossier: dossierId,
    Reasons: reasons.join('; '),
  });
  const why = awaitsResults
    ? 'Its results would first be fetched from the platform.'
    : `No route takes this ${type} event.`;
  return [
    card('Read as', undefined, h('.padded', summary)),
    writes.map(({ target, object, route, mode, error, ...record }) =>
      card(
        `${target} / ${object}`,
        [muted(route), error ? badge('would fail', 'bad') : badge(mode, 'info')],
        h('.padded.stack', error && notice('bad', undefined, error), recordValues(record)),
      ),
    ),
    writes.length === 0 && card(undefined, undefined, empty('No writes', why)),
  ];
}
