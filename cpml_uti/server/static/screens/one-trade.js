// One trade, typed into a form that is built from its scheme's fields.

import { actions, button, el, fill, form, heading, notice } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { Failure, ask } from "../core/service.js";
import { partyCode, schemeNamed, session, usesLedger } from "../core/session.js";
import { counted, label, plain } from "../core/words.js";
import {
  field,
  focusFirstFault,
  input,
  partyInput,
  schemeChoices,
  select,
  senderField,
} from "../parts/field.js";
import { findingList } from "../parts/findings.js";
import { Run } from "../parts/run.js";
import { fieldsOf } from "./spreadsheet.js";

const PLACEHOLDERS = { date: "YYYY-MM-DD", list: "One or more, with spaces between" };
const STEPS = {
  date_order: () => ({ words: "write it as YYYY-MM-DD", ends: true }),
  decimal_mark: () => ({
    words: "write it with a decimal point and no thousands separator",
    ends: true,
  }),
  encoding: () => ({ words: "type it again", ends: true }),
  sender: () => ({ words: "give your LEI", ends: true }),
};

function control({ name, kind, choices }, required) {
  if (kind === "flag")
    return select(
      [
        ["", "No"],
        ["yes", "Yes"],
      ],
      { name },
    );
  if (name === "event")
    return select([["", "Choose…"], ...choices.map((one) => [one, label(one)])], {
      name,
      required,
    });
  if (kind === "party") return partyInput({ name, required });
  return input(
    { name, required, placeholder: PLACEHOLDERS[kind] },
    choices.map((one) => [one]),
  );
}

export function oneTradeScreen() {
  // By scheme, since one name may mean two things: EFET's price is a total, and ACER's is not.
  const typed = recall("typed", {});
  const grid = el("div.grid");
  const sender = senderField();
  const schemeField = field(
    "Scheme",
    select(schemeChoices(session.schemes), { value: recall("scheme", session.scheme) }),
  );
  const scheme = () => schemeNamed(schemeField.value);
  const values = () => (typed[scheme().name] ??= {});
  let fields = new Map();

  function made(described) {
    const { name, kind, help, needed_by } = described;
    const required = described.required || needed_by.includes(values().event);
    const options = {
      isOptional: !required && kind !== "flag",
      look: name === "uti" ? "long" : "",
    };
    const one = field(
      name === "uti" ? "Existing UTI" : label(name),
      control(described, required),
      plain(help),
      options,
    );
    one.value = values()[name] ?? "";
    one.control.addEventListener("input", () => {
      values()[name] = one.control.value;
      remember("typed", typed);
      if (name === "event") build().get(name).control.focus();
    });
    return [name, Object.assign(one, { kind, help })];
  }

  function build() {
    fields = new Map(
      fieldsOf(scheme())
        .filter(({ events }) => events.length === 0 || events.includes(values().event))
        .map(made),
    );
    fill(
      grid,
      [...fields.values()].map((one) => one.element),
    );
    fill(schemeField.hint, scheme().help);
    sender.element.hidden = !usesLedger(scheme());
    return fields;
  }

  // Each fault goes to its field, and stays there until the trade is checked again.
  function placed(findings) {
    const all = new Map([...fields, ["sender", sender]]);
    const faults = findings.filter(({ severity, path }) => severity === "error" && all.has(path));
    for (const [name, one] of all) {
      const own = faults
        .filter(({ path }) => path === name)
        .map((found) => ({
          ...found,
          statement: found.statement.replace(`${name}: `, "").replace(` ${one.help}`, ""),
        }));
      one.setFault(findingList(own, { steps: STEPS, isBare: true }));
    }
    if (faults.length === 0) return null;
    focusFirstFault(frame);
    const rest = findingList(
      findings.filter((found) => !faults.includes(found)),
      { steps: STEPS, isBare: true },
    );
    return notice(
      "error",
      `${counted(new Set(faults.map(({ path }) => path)).size, "field")} to mend`,
      ["Nothing is recorded.", rest],
    );
  }

  async function send(query) {
    const filled = [...fields].filter(([, one]) => one.value);
    const body = JSON.stringify(
      Object.fromEntries(
        filled.map(([name, one]) => [
          name,
          one.kind === "party" ? partyCode(one.value) : one.value,
        ]),
      ),
    );
    try {
      return await ask(`page/trade/${scheme().name}`, {
        query: { ...query, sender: usesLedger(scheme()) ? sender.code() : "" },
        body,
      });
    } catch (failure) {
      if (!(failure instanceof Failure && failure.status === 422)) throw failure;
      return {
        counts: { failed: 1 },
        files: [],
        records: [{ status: "failed", findings: failure.findings }],
      };
    }
  }

  async function submit() {
    if (
      usesLedger(scheme()) &&
      !sender.demand("Say who sends this trade: the ledger counts numbers for each sender.")
    ) {
      return sender.control.focus();
    }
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

  const frame = form(
    "card.stack",
    submit,
    el("div.grid.two", {}, schemeField.element, sender.element),
    el("hr"),
    grid,
    actions(el("button.primary", {}, "Preview"), button("quiet", "Clear the form", clear)),
  );
  const run = new Run(
    {
      send,
      noun: () => (scheme().is_event ? "report" : "trade"),
      scheme,
      isRecorded: () => usesLedger(scheme()),
      steps: STEPS,
      check: ({ records }) => placed(records.flatMap(({ findings }) => findings)),
    },
    frame,
  );
  frame.addEventListener("input", () => run.reset(), { capture: true });
  schemeField.control.addEventListener("change", () => {
    remember("scheme", schemeField.value);
    build();
  });
  build();
  const lead = "Type a trade's terms to see its identifier. Looking takes no number.";
  return { element: el("section.stack", {}, heading("One trade", lead), frame, run.element) };
}
