// One trade, typed into a form that is built from its scheme's fields.

import { Result, el, onSubmit, schemeOptions, title, unsureField } from "./elements.js";
import { computedNotice, previewNotice, recordList, recordedNotice } from "./records.js";
import { ask } from "./service.js";

const SENDER = {
  name: "sender",
  help: "Your LEI, or a code in the party list. The numbers count in its book.",
  required: true,
  choices: [],
};
const OUTCOMES = {
  issued: ["This would be a new UTI.", "This UTI is now the trade's."],
  reused: ["The ledger knows this trade, and this is its UTI.", "The trade keeps the UTI it had."],
  kept: ["The UTI that you gave would be kept.", "The UTI that you gave is the trade's."],
};

function control(field) {
  const { name, kind, choices } = field;
  if (kind === "flag") return [el("select", { name }, new Option("No", ""), new Option("Yes", "yes"))];
  const placeholder = { date: "YYYY-MM-DD", list: "One or more, with spaces between" }[kind] ?? "";
  const input = el("input", { name, placeholder, required: field.required, autocomplete: "off" });
  input.spellcheck = false;
  if (choices.length === 0) return [input];
  // Suggestions, not a closed list: the service knows which other values it accepts.
  input.setAttribute("list", `choices-${name}`);
  return [input, el("datalist", { id: `choices-${name}` }, choices.map((one) => new Option(one)))];
}

function labelled(field) {
  const isOptional = !field.required && field.kind !== "flag";
  const name = field.name === "uti" ? "Existing UTI" : title(field.name);
  return el(
    "label.field", {},
    el("span", {}, name, isOptional && el("span.optional", {}, " (if any)")),
    control(field),
    el("small", {}, field.help),
  );
}

export function start(section, setup) {
  const form = section.querySelector("form");
  const box = form.querySelector(".fields");
  const result = new Result(section);
  const scheme = schemeOptions(form.elements.scheme, setup.schemes);
  const usesLedger = () => setup.has_ledger && scheme().is_numbered;
  const inputs = () => [...box.querySelectorAll("[name]")];

  function build() {
    let fields = scheme().fields.filter(({ name }) => name !== "trade_id" || usesLedger());
    fields = fields.map((field) => (field.name === "trade_id" ? { ...field, required: true } : field));
    box.replaceChildren(...[...(usesLedger() ? [SENDER] : []), ...fields].map(labelled));
    if (usesLedger()) box.append(unsureField());
    form.querySelector(".about").textContent = scheme().help;
  }

  function mark(findings) {
    const faulty = findings.filter((one) => one.severity === "error").map((one) => one.path);
    for (const input of inputs()) input.ariaInvalid = String(faulty.includes(input.name));
  }

  async function send(isPreview) {
    const filled = inputs().filter((input) => input.value.trim());
    const given = Object.fromEntries(filled.map((input) => [input.name, input.value]));
    const { sender = "", if_unsure = "", ...fields } = given;
    const query = [["dry_run", isPreview], ["sender", sender], ["if_unsure", if_unsure]];
    mark([]);
    try {
      return await ask(`v1/generate/${scheme().name}`, { query, body: JSON.stringify(fields) });
    } catch (failure) {
      mark(failure.findings);
      throw failure;
    }
  }

  async function run(isPreview) {
    const answer = await send(isPreview);
    return [headline(answer, isPreview), recordList(answer.records ?? [answer], isPreview)];
  }

  function headline(answer, isPreview) {
    if (!usesLedger()) {
      const isIdle = answer.records?.[0].status === "skipped";
      return computedNotice(isIdle ? "This event needs no report." : "", scheme());
    }
    const [before, after] = OUTCOMES[answer.status];
    if (!isPreview) return recordedNotice(after, true);
    const act = () => result.showIssued(form, () => run(false));
    return previewNotice(before, { label: answer.status === "issued" ? "Issue this UTI" : "Record", act });
  }

  build();
  form.elements.scheme.addEventListener("change", build);
  form.addEventListener("input", () => result.clear());
  onSubmit(form, () => {
    if (usesLedger() && !form.elements.sender.reportValidity()) return;
    result.show(() => run(usesLedger()));
  });
}
