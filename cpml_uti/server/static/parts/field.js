// A control with its label, its help and its fault, tied together for screen readers.

import { el, fill, newId } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { partyCode, partyName, session } from "../core/session.js";
import { schemeLabel } from "../core/words.js";

export function caption(label, control, isOptional) {
  control.id = newId();
  return el(
    "label",
    { htmlFor: control.id },
    label,
    isOptional && el("span.optional", " (if any)"),
  );
}

export function field(label, control, { help, isOptional = false, look = "" } = {}) {
  const hint = el("small", { id: newId() }, help);
  const fault = el("div.fault", { id: newId() });
  control.setAttribute("aria-describedby", `${fault.id} ${hint.id}`);
  const title = caption(label, control, isOptional);
  const isTick = control.type === "checkbox";
  const parts = isTick ? el("div.tick", control, title) : [title, control, control.suggestions];
  return {
    element: el(`div.field.${look}`, parts, fault, hint),
    label,
    control,
    hint,
    get value() {
      return isTick ? control.checked : control.value.trim();
    },
    set value(value) {
      control[isTick ? "checked" : "value"] = value;
    },
    setFault(content, { isOnlyWarning = false } = {}) {
      fill(fault, content);
      fault.classList.toggle("warned", isOnlyWarning);
      control.ariaInvalid = content && !isOnlyWarning ? "true" : null;
    },
    // Whether it is filled in. If not, it shows the message until it is.
    demand(message) {
      this.setFault(!this.value && message);
      if (!this.value) control.addEventListener("input", () => this.setFault(), { once: true });
      return Boolean(this.value);
    },
  };
}

// `choices` are pairs of a value and its text, or an object of them.
export function options(choices) {
  const pairs = Array.isArray(choices) ? choices.filter(Boolean) : Object.entries(choices);
  return pairs.map(([value, text]) => new Option(text, value));
}

export const select = (choices, properties) =>
  Object.assign(el("select", options(choices)), properties);

// Suggestions are no closed list: the service knows which other values it accepts.
export function input(properties = {}, suggestions = []) {
  const control = el("input", { autocomplete: "off", spellcheck: false, ...properties });
  if (suggestions.length > 0) {
    control.suggestions = el("datalist", { id: newId() }, options(suggestions));
    control.setAttribute("list", control.suggestions.id);
  }
  return control;
}

export const dayInput = (properties) => input({ placeholder: "YYYY-MM-DD", ...properties });

export const tick = (properties) => el("input", { type: "checkbox", ...properties });

export function partyInput(properties) {
  const control = input(properties);
  control.setAttribute("list", "parties");
  return control;
}

// `blank` is the text of a first choice that leaves the scheme open.
export function schemeField(schemes, { blank, ...properties }) {
  const choices = schemes.map(({ name }) => [name, schemeLabel(name)]);
  return field("Scheme", select([blank && ["", blank], ...choices], properties));
}

export function senderField(label = "Sender") {
  const oninput = () => remember("sender", sender.value);
  const [value, usual] = [recall("sender", ""), session.senders.map(partyName).join(" or ")];
  const control = partyInput({ name: "sender", value, placeholder: usual, oninput });
  const help = "Your own firm: its LEI, or a code or name in the party list.";
  const sender = field(label, control, { help: usual ? `If empty, ${usual}.` : help });
  return Object.assign(sender, {
    code: () => partyCode(sender.value),
    // Whether it is known. If not, the field shows the message.
    isKnown: (message) => Boolean(usual) || sender.demand(message),
    words: () => sender.value || usual,
  });
}

export function reveal(control) {
  for (let part = control; part; part = part.parentElement)
    if (part.tagName === "DETAILS") part.open = true;
  control.focus();
}

export function focusFirstFault(element) {
  const control = element.querySelector("[aria-invalid=true]");
  if (control) reveal(control);
  return Boolean(control);
}
