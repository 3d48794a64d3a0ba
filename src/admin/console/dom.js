const SVG = 'http://www.w3.org/2000/svg';

/** The only way the console makes elements. Strings become text nodes, so data is never markup. */
export function h(selector, ...content) {
  return fill((tag) => document.createElement(tag), selector, content);
}

export function svg(selector, ...content) {
  return fill((tag) => document.createElementNS(SVG, tag), selector, content);
}

/** `selector` is "tag.class.class". Content is children and objects of attributes, or falsy. */
function fill(create, selector, content) {
  const [tag, ...classes] = selector.split('.');
  const element = create(tag || 'div');
  if (classes.length > 0) element.classList.add(...classes);
  for (const part of content.flat(Infinity)) {
    if (part instanceof Node) element.append(part);
    else if (part && typeof part === 'object') setAttributes(element, part);
    else if (part || part === 0) element.append(String(part));
  }
  return element;
}

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name.slice('on'.length), value);
    else if (value || value === 0) element.setAttribute(name, value === true ? '' : value);
  }
}

/** Replaces an element's content, and gives the focus back to the control that had it. */
export function redraw(parent, content) {
  const controls = () => [...parent.querySelectorAll('a, button, input, select, textarea')];
  const nameOf = (control) => control?.name || control?.textContent;
  const focused = document.activeElement;
  const twins = () => controls().filter((control) => nameOf(control) === nameOf(focused));
  const position = twins().indexOf(focused);
  parent.replaceChildren(...h('div', content).childNodes);
  if (position >= 0) (twins()[position] ?? parent).focus({ preventScroll: true });
}
