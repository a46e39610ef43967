// One trade, typed into a form that is built from its scheme's fields.

import { actions, button, el, fill, form, heading, notice } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { ask } from "../core/service.js";
import { partyCode, schemeNamed, session, usesLedger } from "../core/session.js";
import { counted, label, plain } from "../core/words.js";
import { saying } from "../parts/advice.js";
import {
  field,
  focusFirstFault,
  input,
  partyInput,
  schemeField,
  select,
  senderField,
} from "../parts/field.js";
import { findingList } from "../parts/findings.js";
import { Run, withdrawUndone } from "../parts/run.js";
import { fieldsOf } from "./spreadsheet.js";

const LEAD = "Type a trade's terms to see its identifier. Looking takes no number.";
const NO_SENDER = "Say who sends this trade: the ledger counts numbers for each sender.";
const PLACEHOLDERS = { date: "YYYY-MM-DD", list: "One or more, with spaces between" };
const STEPS = {
  date_order: saying("write it as YYYY-MM-DD"),
  decimal_mark: saying("write it with a decimal point and no thousands separator"),
  encoding: saying("type it again"),
  sender: saying("give your LEI"),
};

function control({ name, kind, choices }, required) {
  if (kind === "flag") return select({ "": "No", yes: "Yes" }, { name });
  if (kind === "party") return partyInput({ name, required });
  const pairs = choices.map((one) => [one, name === "event" ? label(one) : ""]);
  if (name === "event") return select([["", "Choose…"], ...pairs], { name, required });
  return input({ name, required, placeholder: PLACEHOLDERS[kind] }, pairs);
}

export function oneTradeScreen() {
  // By scheme, since one name may mean two things: EFET's price is a total, and ACER's is not.
  const typed = recall("typed", {});
  const grid = el("div.grid");
  const sender = senderField();
  const onchange = () => {
    remember("scheme", chooser.value);
    build();
  };
  const chooser = schemeField(session.schemes, {
    value: recall("scheme", session.scheme),
    onchange,
  });
  const scheme = () => schemeNamed(chooser.value);
  const values = () => (typed[scheme().name] ??= {});
  let fields = [];

  function made(described) {
    const { name, kind, help, needed_by } = described;
    const required = described.required || needed_by.includes(values().event);
    const [title, look] = name === "uti" ? ["Existing UTI", "long"] : [label(name), ""];
    const isOptional = !required && kind !== "flag";
    const one = field(title, control(described, required), { help: plain(help), isOptional, look });
    one.value = values()[name] ?? "";
    one.control.addEventListener("input", () => {
      values()[name] = one.control.value;
      remember("typed", typed);
      if (name !== "event") return;
      build();
      frame.elements.event.focus();
    });
    return Object.assign(one, { kind, help });
  }

  function build() {
    const isTaken = ({ events }) => events.length === 0 || events.includes(values().event);
    fields = fieldsOf(scheme()).filter(isTaken).map(made);
    fill(grid, fields);
    fill(chooser.hint, scheme().help);
    sender.element.hidden = !usesLedger(scheme());
  }

  // Each fault or warning goes to its field, and stays there until the trade is checked again.
  function placeFaults(records) {
    const [record] = records;
    const bareList = (list) => findingList(list, { steps: run.panel.steps, record, isBare: true });
    let [rest, count] = [records.flatMap(({ findings }) => findings), 0];
    for (const one of [...fields, sender]) {
      const { name } = one.control;
      const own = rest.filter(({ severity, path }) => severity !== "note" && path === name);
      const isOnlyWarning = own.every(({ severity }) => severity === "warning");
      // The field shows its name and its help already.
      const shortened = (text) => text.replace(`${name}: `, "").replace(` ${one.help}`, "");
      one.setFault(
        bareList(own.map((found) => ({ ...found, statement: shortened(found.statement) }))),
        { isOnlyWarning },
      );
      rest = rest.filter((found) => !own.includes(found));
      if (!isOnlyWarning) count += 1;
    }
    if (!focusFirstFault(frame)) return null;
    const text = ["Nothing is recorded.", run.choices.shownFor(record, true), bareList(rest)];
    return notice("error", `${counted(count, "field")} to check`, text);
  }

  function send(query) {
    const given = {};
    for (const { control, kind, value } of fields)
      if (value) given[control.name] = kind === "party" ? partyCode(value) : value;
    const own = { summary: true, sender: usesLedger(scheme()) ? sender.code() : "" };
    const request = { query: { ...query, ...own }, body: JSON.stringify(given) };
    return ask(`generate/${scheme().name}`, request);
  }

  async function submit() {
    if (usesLedger(scheme()) && !sender.isKnown(NO_SENDER)) return sender.control.focus();
    await run.preview();
    if (frame.querySelector("[aria-invalid=true]")) return;
    run.element.focus({ preventScroll: true });
    run.element.firstChild?.scrollIntoView({ block: "center" });
  }

  function clear() {
    delete typed[scheme().name];
    remember("typed", typed);
    run.reset();
    build();
  }

  const buttons = actions(
    el("button.primary", "Preview"),
    button("quiet", "Clear the form", clear),
  );
  const top = el("div.grid.two", chooser, sender);
  const frame = form("card.stack", submit, top, el("hr"), grid, buttons);
  const run = new Run({
    frame,
    send,
    noun: () => (scheme().is_event ? "report" : "trade"),
    scheme,
    isRecorded: () => usesLedger(scheme()),
    steps: STEPS,
    check: ({ records }) => placeFaults(records),
  });
  frame.addEventListener("input", () => run.reset(), { capture: true });
  build();
  return { content: [heading("One trade", LEAD), frame, run], show: withdrawUndone };
}
