// Building blocks. Text only ever enters the page as text nodes.

import { Failure } from "./service.js";

const CAPITALS = /\b(uti|lei|isin|id|efet|acer|trn|iso)(?=s?\b)/gi;

export function el(name, properties = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = Object.assign(document.createElement(tag), properties);
  element.classList.add(...classes);
  element.append(...children.flat().filter(Boolean));
  return element;
}

export function title(name) {
  const words = name.replaceAll("_", " ").replace(CAPITALS, (word) => word.toUpperCase());
  return words[0].toUpperCase() + words.slice(1);
}

export function schemeTitle(name) {
  return title(name.replace("ccg", "CC&G").replace("-", " "));
}

export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function notice(tone, heading, text, ...buttons) {
  return el(
    `div.notice.${tone}`, {},
    el("div", {}, el("h2", {}, heading), text && el("div", {}, text)),
    buttons.length > 0 && el("div.actions", {}, buttons),
  );
}

export function button(name, label, onclick) {
  return el(name, { type: "button", onclick }, label);
}

// The page's words for the steps that advice names. Any other step needs the service's owner.
const STEPS = {
  column: "name its header under Options",
  date_order: "choose the date order under Options:",
  decimal_mark: "choose the decimal mark under Options:",
  if_unsure: "say so under Options",
  sender: "give as your own party",
  sheet: "name under Options",
  uti: "paste it in",
};

function worded({ text, setting, command }) {
  if (!setting && !command) return text;
  const step = STEPS[setting] ?? "ask the administrator";
  const sentence = setting in STEPS ? text.replace("{}", step) : `${text.split("{}")[0]}${step}.`;
  return sentence[0].toUpperCase() + sentence.slice(1);
}

export function findings(list, unit = "Line") {
  const item = ({ severity, code, message, statement, advice = [], line, path }) => {
    return el(
      `li.${severity}`, {},
      code && el("b", {}, `${title(severity)}: ${code}. `),
      [statement ?? message, ...advice.map(worded)].join(" "),
      line && el("small", {}, [`${unit} ${line}`, path].filter(Boolean).join(", ")),
    );
  };
  return list.length > 0 && el("ul.findings", {}, list.map(item));
}

export function terms(values, wide = {}) {
  const shown = (value) => (value?.trim() ? el("dd", {}, value) : el("dd.blank", {}, "blank"));
  const term = (name, [label, value]) => el(name, {}, el("dt", {}, title(label)), shown(value));
  return el(
    "dl.terms", {},
    Object.entries(values).map((entry) => term(entry[1]?.length > 20 ? "div.long" : "div", entry)),
    Object.entries(wide).filter(([, value]) => value).map((entry) => term("div.wide", entry)),
  );
}

// A section's answer. Only the newest request may show, and it replaces all that came before.
export class Result {
  #turn = 0;

  constructor(section) {
    this.box = section.querySelector(".result");
    this.box.tabIndex = -1;
  }

  clear() {
    this.#turn += 1;
    this.box.replaceChildren();
    this.box.ariaBusy = "false";
  }

  async show(work, { takeFocus = true } = {}) {
    const turn = ++this.#turn;
    this.box.ariaBusy = "true";
    this.box.replaceChildren(notice("plain", "Working…"));
    let parts;
    try {
      parts = await work();
    } catch (problem) {
      const list = (problem instanceof Failure ? problem : Failure.of(String(problem))).findings;
      parts = [notice("error", "This could not be done", findings(list))];
    }
    if (turn !== this.#turn) return;
    this.box.replaceChildren(...parts.filter(Boolean));
    this.box.ariaBusy = "false";
    document.getElementById("spoken").textContent = this.box.firstChild?.innerText ?? "";
    if (takeFocus) {
      this.box.focus({ preventScroll: true });
      this.box.scrollIntoView({ block: "nearest" });
    }
  }

  // While a number is being taken, nothing in the form may change or hide the answer.
  async showIssued(form, work) {
    form.inert = true;
    await this.show(work);
    form.inert = false;
  }
}

// Files may be dropped anywhere while the section shows: a near miss would leave the page.
export function onFiles(section, take) {
  const form = section.querySelector("form");
  const accept = (list) => {
    // In order of name, as the command reads a folder: the order decides the clones' numbers.
    const files = [...list].sort((one, other) => (one.name > other.name) - (one.name < other.name));
    if (files.length === 0 || form.inert) return;
    const names = files.slice(0, 3).map((file) => file.name).join(", ");
    const rest = files.length > 3 ? ` and ${files.length - 3} more` : "";
    form.querySelector(".chosen").textContent = names + rest;
    form.querySelector(".drop").classList.add("filled");
    take(files);
  };
  form.elements.files.addEventListener("change", ({ target }) => {
    accept(target.files);
    target.value = ""; // or choosing the same file again, once mended, would do nothing
  });
  addEventListener("drop", (event) => section.hidden || accept(event.dataTransfer.files));
}

export function unsureField() {
  return document.getElementById("unsure").content.firstElementChild.cloneNode(true);
}

export function onSubmit(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}

export function schemeOptions(select, schemes) {
  select.replaceChildren(...schemes.map(({ name }) => new Option(schemeTitle(name), name)));
  return () => schemes[select.selectedIndex];
}
