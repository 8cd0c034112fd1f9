// Building the page. Every string goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/** Leaves unchanged text alone, so that it stays selected and a screen reader does not repeat it. */
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** Makes `parent` hold `nodes`, touching only what differs, so that scrolling and selection survive. */
export function setChildren(parent, nodes) {
  nodes.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) return;
    else if (old.cloneNode().isEqualNode(node.cloneNode())) setChildren(old, [...node.childNodes]);
    else old.replaceWith(node);
  });
  while (parent.childNodes.length > nodes.length) parent.lastChild.remove();
}

/** The rows of a <dl>. */
export function terms(pairs) {
  return pairs.map(([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value)));
}

/** Web storage that a browser's privacy settings cannot make throw. */
export function stored(kind, key, value) {
  try {
    if (value !== undefined) window[kind].setItem(key, value);
    return window[kind].getItem(key);
  } catch {
    return value ?? null;
  }
}
