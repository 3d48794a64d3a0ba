import { h } from './dom.js';
import { notice } from './parts.js';

const TOAST_MS = 6_000;

export function toast(tone, text) {
  const element = notice(tone, undefined, text);
  document.querySelector('.toasts').append(element);
  setTimeout(() => element.remove(), tone === 'bad' ? 2 * TOAST_MS : TOAST_MS);
}

/** A button that runs `work`, shows the text it returns or its error, and refreshes the page. */
export function action(selector, label, work) {
  let isBusy = false;
  const onclick = async () => {
    if (isBusy) return;
    isBusy = true;
    try {
      const result = await work();
      if (typeof result === 'string') toast('good', result);
    } catch (error) {
      toast('bad', error.message);
    }
    isBusy = false;
    dispatchEvent(new Event('refresh'));
  };
  return h(selector, { type: 'button', onclick }, label);
}

/** Resolves when the dialog closes. */
export function show(title, ...content) {
  const close = h('button', { onclick: () => dialog.close() }, 'Close');
  const dialog = open(title, h('header.row.apart', h('h2', title), close), content);
  return new Promise((resolve) => dialog.addEventListener('close', () => resolve()));
}

/**
 * Asks before acting. `submit` gets the form's values; if it fails, the form stays open with the
 * error. Resolves to its result, or to undefined if the user cancels.
 */
export function ask({ title, content, verb, submit }) {
  const { promise, resolve } = Promise.withResolvers();
  const problem = h('div', { role: 'alert' });
  const confirm = h('button.primary', verb);
  const onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    try {
      resolve(await submit(Object.fromEntries(new FormData(event.target))));
      dialog.close();
    } catch (error) {
      problem.replaceChildren(notice('bad', undefined, error.message));
      confirm.disabled = false;
    }
  };
  const cancel = h('button', { type: 'button', onclick: () => dialog.close() }, 'Cancel');
  const form = h('form.stack', { onsubmit }, content, problem, h('.row.end', cancel, confirm));
  const dialog = open(title, h('h2', title), form);
  dialog.addEventListener('close', () => resolve());
  return promise;
}

function open(title, ...content) {
  const dialog = h('dialog', { 'aria-label': title, onclose: () => dialog.remove() });
  dialog.append(h('.stack', content));
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export function field(label, name, attributes = {}) {
  return h(
    'label',
    label,
    h('input', { name, required: true, autocomplete: 'off', ...attributes }),
  );
}
