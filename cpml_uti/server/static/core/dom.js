// Making elements. Text only ever enters the page as text nodes.

let lastId = 0;

export const newId = () => `id-${++lastId}`;

// A child is a text, a node, a part with an `element`, or a list of them. A false one is left out.
const nodes = (children) =>
  children
    .flat(Infinity)
    .filter(Boolean)
    .map((child) => child.element ?? child);

// `name` is a tag with its classes, like "div.card". An object of properties may come before the
// children. A property with a dash is an attribute.
export function el(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  const hasProperties = children[0]?.constructor === Object && !children[0].element;
  for (const [key, value] of Object.entries(hasProperties ? children.shift() : {})) {
    if (value === undefined || value === null) continue;
    if (key.includes("-")) element.setAttribute(key, value);
    else element[key] = value;
  }
  element.classList.add(...classes.filter(Boolean));
  element.append(...nodes(children));
  return element;
}

export const fill = (element, ...children) => element.replaceChildren(...nodes(children));

export const button = (look, label, onclick, properties = {}) =>
  el(`button.${look}`, { type: "button", onclick, ...properties }, label);

export const link = (href, label, look = "") => el(`a.${look}`, { href }, label);

export const code = (...text) => el("code", text);

export const badge = (tone, text) => el(`span.badge.${tone}`, text);

export const actions = (...buttons) => nodes(buttons).length > 0 && el("div.actions", buttons);

export const card = (ariaLabel, ...content) => el("section.card.stack", { ariaLabel }, content);

export const folded = (title, ...content) =>
  el("details.set-up", el("summary", title), el("div.stack", content));

export function form(look, submit, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return el(`form.${look}`, { noValidate: true, onsubmit }, children);
}

export function notice(tone, heading, text, ...buttons) {
  const words = el("div.words", el("strong", heading), text && el("div", text));
  return el(`div.notice.${tone}`, words, actions(buttons));
}

export function heading(title, lead, ...buttons) {
  const words = el("div", el("h1", { tabIndex: -1 }, title), lead && el("p.lead", lead));
  return el("div.heading", words, actions(buttons));
}

// At phone width each row becomes a block, in which `data-label` stands for the column's header.
export function table(look, ariaLabel, headers, rows) {
  const titles = headers.map((text) => el("th", { scope: "col" }, text));
  const cell = (content, index) => el("td", { "data-label": headers[index] }, content);
  const body = rows.map((cells) => el("tr", cells.map(cell)));
  return el(`table.${look}`, { ariaLabel }, el("thead", el("tr", titles)), el("tbody", body));
}

export function announce(text) {
  document.getElementById("spoken").textContent = text;
}
