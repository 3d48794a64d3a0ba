import { action, ask } from './actions.js';
import { h } from './dom.js';
import { facts, notice, plural } from './parts.js';

export function retryButton({ api }, label, selection, selector = 'button.primary') {
  return action(selector, label, async () => {
    const { resent, replayed } = await api.post('/writes/retry', selection);
    const how = replayed > 0 ? ' with the current mapping' : '';
    return `Retrying ${plural(resent + replayed, 'write')}${how}.`;
  });
}

export function discardButton({ api }, what, selection) {
  return action('button.danger', 'Discard', () =>
    ask({
      title: `Discard ${what}?`,
      content: h(
        'p',
        'The target will not get this data, and a completion waiting for it goes ahead.',
      ),
      verb: 'Discard',
      async submit() {
        const { discarded } = await api.post('/writes/discard', selection);
        return `Discarded ${plural(discarded, 'write')}.`;
      },
    }),
  );
}

/** Shows a dry run first. */
export function replayButton({ api }, label, selection) {
  return action('button', label, async () => {
    const { events, preview } = await api.post('/replay', { ...selection, dryRun: true });
    if (events === 0) throw new Error('There is no stored event to replay.');
    const routes = preview.routes.map(({ route, target, writes, failing }) => [
      `${route} → ${target}`,
      plural(writes, 'write') + (failing > 0 ? `, of which ${failing} would fail` : ''),
    ]);
    const scope = preview.evaluated < events ? `the oldest ${preview.evaluated}` : 'them';
    return ask({
      title: `Replay ${plural(events, 'event')}?`,
      content: [
        h(
          'p',
          `The current mapping plans ${routes.length > 0 ? 'this' : 'no writes'} for ${scope}.`,
        ),
        facts(Object.fromEntries(routes)),
        preview.faults.length > 0 && notice('bad', 'Would fail', preview.faults.join('\n')),
        h('p.muted', 'Newer data is not overwritten, and nothing is created or announced twice.'),
      ],
      verb: 'Replay',
      submit: async () =>
        `Replaying ${plural((await api.post('/replay', selection)).events, 'event')}.`,
    });
  });
}
