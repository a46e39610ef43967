// A control with its label, its help and its fault, tied together for screen readers.

import { el, fill, newId } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { partyCode, session } from "../core/session.js";
import { schemeLabel } from "../core/words.js";

export function field(label, control, help, { isOptional = false, look = "" } = {}) {
  const hint = el("small", { id: newId() }, help);
  const fault = el("div.fault", { id: newId() });
  control.id = newId();
  control.setAttribute("aria-describedby", `${fault.id} ${hint.id}`);
  const caption = el(
    "label",
    { htmlFor: control.id },
    label,
    isOptional && el("span.optional", {}, " (if any)"),
  );
  const choices = control.suggestions && el("datalist", { id: newId() }, control.suggestions);
  if (choices) control.setAttribute("list", choices.id);
  const isTick = control.type === "checkbox";
  const parts = isTick ? [el("div.tick", {}, control, caption)] : [caption, control, choices];
  const self = {
    element: el(`div.field.${look}`, {}, parts, fault, hint),
    label,
    control,
    hint,
    get value() {
      return isTick ? control.checked : control.value.trim();
    },
    set value(value) {
      control[isTick ? "checked" : "value"] = value;
    },
    setFault(content) {
      fill(fault, content);
      control.ariaInvalid = content ? "true" : null;
    },
    // Whether it is filled in. If not, it says so until it is.
    demand(message) {
      self.setFault(!self.value && message);
      if (!self.value) control.addEventListener("input", () => self.setFault(), { once: true });
      return Boolean(self.value);
    },
  };
  return self;
}

// Suggestions are no closed list: the service knows which other values it accepts.
export function input(properties = {}, suggestions = []) {
  const control = el("input", { autocomplete: "off", spellcheck: false, ...properties });
  if (suggestions.length > 0)
    control.suggestions = suggestions.map(([value, text]) => new Option(text ?? "", value));
  return control;
}

export function select(choices, properties = {}) {
  const control = el(
    "select",
    {},
    choices.map(([value, text]) => new Option(text, value)),
  );
  return Object.assign(control, properties);
}

export const dayInput = (properties) => input({ placeholder: "YYYY-MM-DD", ...properties });

export const tick = (properties) => el("input", { type: "checkbox", ...properties });

export const partyInput = (properties) =>
  input(
    properties,
    session.parties.map(({ code, name }) => [code, name]),
  );

export const schemeChoices = (schemes) => schemes.map(({ name }) => [name, schemeLabel(name)]);

// For `catch`: the service names a wrong filter as the query does, and the page by its label.
export function inLabelsOf(fields) {
  const name = new RegExp(`^(${Object.keys(fields).join("|")})\\b|(?<=is after )until`, "g");
  return (failure) => {
    for (const finding of failure.findings ?? []) {
      finding.statement = finding.statement.replace(name, (found) => `“${fields[found].label}”`);
    }
    throw failure;
  };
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

export function senderField(label = "Sender") {
  const oninput = () => remember("sender", sender.value);
  const control = partyInput({
    name: "sender",
    value: recall("sender", ""),
    required: true,
    oninput,
  });
  const sender = field(
    label,
    control,
    "Your own firm: its LEI, or a code or name in the party list.",
  );
  return Object.assign(sender, { code: () => partyCode(sender.value) });
}
