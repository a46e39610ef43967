// A person's answers to refusals. Each holds for one input, and is shown beside it until undone.

import { actions, button, el, form } from "../core/dom.js";
import { needing } from "./advice.js";
import { openDialog } from "./dialog.js";
import { field, input } from "./field.js";

const OFFERS = {
  "if_unsure=new": ["Take it as new", "issue"],
  "if_unsure=same": ["Take it as the same", "issue"],
  "if_changed=new": ["Begin a new trade", "mend"],
  "if_changed=same": ["Keep it as the same trade", "mend"],
  "settle=": ["Settle the trade on this UTI", "mend"],
  "reply=": ["Ask for the UTI alone", "issue"],
};

function askForStart(choose) {
  const help =
    "With the start REF-, a slot that holds REF-4711 gets its UTI, and the trade gets the ID 4711.";
  const start = field("Start of your references", input({ maxLength: 100 }), help);
  const submit = () => {
    if (!start.demand("Type the text with which your references start."))
      return start.control.focus();
    dialog.close();
    choose(`slot_id_from=${start.value}`, `Fill the slots that start with ${start.value}`);
  };
  const buttons = actions(
    el("button.primary", {}, "Preview"),
    button("", "Cancel", () => dialog.close()),
  );
  const dialog = openDialog(
    "Your own references in this file",
    form("stack", submit, start.element, buttons),
  );
}

export class Choices {
  #byInput = new Map();

  constructor(changed) {
    this.changed = changed;
    const offer = ({ setting, value }, { input }) => {
      const choice = `${setting}=${value ?? ""}`;
      const [words, role] = OFFERS[choice] ?? [];
      const step = { words, act: () => this.#add(input, choice, words), ends: setting === "reply" };
      return input && words && needing(role, step);
    };
    const slots = (_, { input }) => ({
      words: "Say how your references start",
      act: () => askForStart((...choice) => this.#add(input, ...choice)),
    });
    this.steps = {
      if_unsure: offer,
      if_changed: offer,
      settle: offer,
      reply: offer,
      slot_id_from: slots,
    };
  }

  #add(input, choice, words) {
    const others = this.#of(input).filter(
      (one) => one.choice.split("=")[0] !== choice.split("=")[0],
    );
    this.#byInput.set(input, [...others, { choice, words }]);
    this.changed();
  }

  #of(input) {
    return this.#byInput.get(input) ?? [];
  }

  has(input) {
    return this.#byInput.has(input);
  }

  get size() {
    return this.#byInput.size;
  }

  keepOnly(inputs) {
    for (const input of this.#byInput.keys())
      if (!inputs.includes(input)) this.#byInput.delete(input);
  }

  query() {
    return [...this.#byInput].flatMap(([input, all]) =>
      all.map(({ choice }) => `${input}:${choice}`),
    );
  }

  shownFor({ input, record }, mayUndo) {
    if (!this.has(input)) return null;
    const undo = () => {
      this.#byInput.delete(input);
      this.changed();
    };
    const scope = record ? "for this whole file" : "for this one only";
    const words = this.#of(input)
      .map((one) => one.words)
      .join(". ");
    return el(
      "p.chosen",
      {},
      el("span", {}, `Your choice, ${scope}: `, el("b", {}, words)),
      mayUndo && button("step", "Undo", undo),
    );
  }
}
