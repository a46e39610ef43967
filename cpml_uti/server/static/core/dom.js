// Making elements. Text only ever enters the page as text nodes.

let lastId = 0;

export const newId = () => `id-${++lastId}`;

const nodes = (children) => children.flat(Infinity).filter(Boolean);

// `name` is a tag with its classes, like "div.card". A property with a dash is an attribute.
export function el(name, properties = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  for (const [key, value] of Object.entries(properties)) {
    if (value === undefined || value === null) continue;
    if (key.includes("-")) element.setAttribute(key, value);
    else element[key] = value;
  }
  element.classList.add(...classes.filter(Boolean));
  element.append(...nodes(children));
  return element;
}

export function fill(element, ...children) {
  element.replaceChildren(...nodes(children));
}

export function button(look, label, onclick, properties = {}) {
  return el(`button.${look}`, { type: "button", onclick, ...properties }, label);
}

export function link(href, label, look = "") {
  return el(`a.${look}`, { href }, label);
}

export function form(look, submit, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return el(`form.${look}`, { noValidate: true, onsubmit }, children);
}

export function actions(...buttons) {
  return nodes(buttons).length > 0 && el("div.actions", {}, buttons);
}

export function badge(tone, text) {
  return el(`span.badge.${tone}`, {}, text);
}

export function notice(tone, heading, text, ...buttons) {
  const words = el("div.words", {}, el("strong", {}, heading), text && el("div", {}, text));
  return el(`div.notice.${tone}`, {}, words, actions(...buttons));
}

export function heading(title, lead, ...buttons) {
  const words = el("div", {}, el("h1", { tabIndex: -1 }, title), lead && el("p.lead", {}, lead));
  return el("div.heading", {}, words, actions(...buttons));
}

// At phone width each row becomes a block, in which `data-label` stands for the column's header.
export function table(look, label, headers, rows) {
  const cell = (content, index) => el("td", { "data-label": headers[index] }, content);
  return el(
    `table.${look}`,
    { ariaLabel: label },
    el(
      "thead",
      {},
      el(
        "tr",
        {},
        headers.map((text) => el("th", { scope: "col" }, text)),
      ),
    ),
    el(
      "tbody",
      {},
      rows.map((cells) => el("tr", {}, cells.map(cell))),
    ),
  );
}

export function announce(text) {
  document.getElementById("spoken").textContent = text;
}
