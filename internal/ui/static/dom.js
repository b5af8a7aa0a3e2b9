// Builds elements, and brings the page up to date without replacing what is
// unchanged, so that focus, selection and typed text outlive a live update.

const handlers = ["onclick", "onsubmit"];

// h makes an element. A string among its children is always text, never markup.
export function h(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const drawn = name === "svg" || name === "path";
  const element = drawn ? document.createElementNS("http://www.w3.org/2000/svg", name) : document.createElement(name);
  for (const [attribute, value] of Object.entries(attributes)) {
    if (handlers.includes(attribute)) element[attribute] = value;
    else if (value != null && value !== false) element.setAttribute(attribute, value);
  }
  if (classes.length > 0) element.classList.add(...classes);
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

// patch makes parent hold these children. An element with a data-key is reused
// only for the same key, so a focused button never comes to mean something else.
export function patch(parent, ...children) {
  patchChildren(parent, h("div", {}, children));
}

const identity = (node) => JSON.stringify([node.nodeName, node.dataset?.key]);

function patchChildren(parent, model) {
  const spare = new Map();
  for (const node of [...parent.childNodes].reverse()) {
    const key = identity(node);
    if (!spare.has(key)) spare.set(key, []);
    spare.get(key).push(node);
  }
  const nodes = [...model.childNodes].map((fresh) => {
    const old = spare.get(identity(fresh))?.pop();
    return old ? patchNode(old, fresh) : fresh;
  });
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function patchNode(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return old;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  for (const handler of handlers) old[handler] = fresh[handler];
  patchChildren(old, fresh);
  return old;
}
