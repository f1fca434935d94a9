// Builds elements and updates them in place. Strings only ever become text, never markup.

export function html(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** A user's text. Isolated, so that a right-to-left name cannot reorder the numbers beside it. */
export function text(words) {
  return html("bdi", {}, words);
}

/** Gives `parent` these children, touching only what differs, so focus and selection survive. */
export function update(parent, ...children) {
  const focused = document.activeElement;
  const target = focused.getAttribute("href");
  patchChildren(parent, filled(document.createDocumentFragment(), {}, children));
  if (target && document.activeElement.getAttribute("href") !== target) {
    // The rows have changed places, and the focus stays with its sensor.
    const links = [...parent.querySelectorAll("a")];
    links.find((link) => link.getAttribute("href") === target)?.focus({ preventScroll: true });
  }
}

/** Empty children, such as what `condition && child` leaves, are dropped. */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}

function patchChildren(present, wanted) {
  const [olds, news] = [[...present.childNodes], [...wanted.childNodes]];
  news.forEach((node, index) => (olds[index] ? patch(olds[index], node) : present.append(node)));
  for (const surplus of olds.slice(news.length)) surplus.remove();
}

function patch(present, wanted) {
  if (present.isEqualNode(wanted)) return;
  if (present.nodeName !== wanted.nodeName || wanted instanceof Text) {
    present.replaceWith(wanted);
    return;
  }
  for (const name of present.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) present.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (present.getAttribute(name) !== value) present.setAttribute(name, value);
  }
  patchChildren(present, wanted);
}
