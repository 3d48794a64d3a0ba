import { field } from './actions.js';
import { session } from './api.js';
import { h } from './dom.js';
import { badge, count, notice } from './parts.js';

const brand = () =>
  h('.brand', h('img', { src: 'icon.svg', alt: '', width: 28 }), 'Dossier Bridge');

export function applyTheme(theme = localStorage.getItem('theme') ?? 'system') {
  localStorage.setItem('theme', theme);
  document.documentElement.dataset.theme = theme;
}

function choice(label, options, selected, onChange) {
  const items = options.map((value) => h('option', { value, selected: value === selected }, value));
  const onchange = ({ target }) => onChange(target.value);
  return h('label', label, h('select', { name: label, onchange }, items));
}

/** `menu` has a title, an address, and perhaps a count that asks for attention, for each page. */
export function sidebar({ customers, customer, menu, onCustomer, onSignOut }) {
  const links = menu.map(({ title, href, isCurrent, attention, tone }) =>
    h(
      'a',
      { href, 'aria-current': isCurrent && 'page' },
      title,
      attention > 0 && badge(count(attention), tone),
    ),
  );
  const skip = () => document.querySelector('main').focus();
  return [
    h('button.skip', { onclick: skip }, 'Skip to content'),
    brand(),
    customer && choice('Customer', customers, customer, onCustomer),
    h('nav', { 'aria-label': 'Pages' }, links),
    h(
      'footer',
      choice('Theme', ['system', 'light', 'dark'], localStorage.getItem('theme'), applyTheme),
      h('button.link', { onclick: onSignOut }, 'Sign out'),
    ),
  ];
}

export function signInForm({ wasRefused, onSignIn }) {
  const onsubmit = (event) => {
    event.preventDefault();
    const { token, operator } = Object.fromEntries(new FormData(event.target));
    session.signIn(token.trim(), operator.trim());
    onSignIn();
  };
  return h(
    'form.card.sign-in.stack',
    { onsubmit },
    h('h1', brand()),
    h(
      'p.muted',
      'Sign in with ADMIN_TOKEN or, if that is not set, the file admin-token in DATA_DIR.',
    ),
    wasRefused && h('div', { role: 'alert' }, notice('bad', undefined, 'That token is not right.')),
    field('Admin token', 'token', { type: 'password', pattern: '[ -~]+' }),
    field('Your name, for the audit trail', 'operator', {
      required: false,
      maxlength: 100,
      value: session.operator,
    }),
    h('button.primary', 'Sign in'),
  );
}
