// A person's answers to refusals. Each holds for one input, and is shown beside it until undone.

import { actions, button, el, form } from "../core/dom.js";
import { needing } from "./advice.js";
import { closeButton, openDialog } from "./dialog.js";
import { field, input } from "./field.js";

// By the setting and the value that an advice names: the button, the role, and the choice to send.
const OFFERS = {
  "if_unsure new": ["Take it as new", "issue", "if_unsure=new"],
  "if_unsure same": ["Take it as the same", "issue", "if_unsure=same"],
  "if_changed new": ["Begin a new trade", "mend", "if_changed=new"],
  "if_changed same": ["Keep it as the same trade", "mend", "if_changed=same"],
  settle: ["Settle the trade on this UTI", "mend", "settle=true"],
  reply: ["Ask for the UTI alone", "issue", "with_xml=false"],
};
const ABOUT_START =
  "With the start REF-, a slot that holds REF-4711 gets its UTI, and the trade gets the ID 4711.";

function askForStart(choose) {
  const start = field("Start of your references", input({ maxLength: 98 }), { help: ABOUT_START });
  const submit = () => {
    if (!start.demand("Type the text with which your references start."))
      return start.control.focus();
    dialog.close();
    const escaped = start.value.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
    choose(`slot_id_from=${escaped}(.+)`, `Fill the slots that start with ${start.value}`);
  };
  const buttons = actions(el("button.primary", "Preview"), closeButton("Cancel"));
  const content = form("stack", submit, start, buttons);
  const dialog = openDialog("Your own references in this file", content);
}

export class Choices {
  // Each has the `input` that it is for, its `setting`, the `choice` to send, and its `words`.
  #all = [];

  constructor(changed) {
    this.changed = changed;
    const offer = ({ setting, value }, { input }) => {
      const [words, role, choice] = OFFERS[value ? `${setting} ${value}` : setting] ?? [];
      const act = () => this.#add({ input, setting, choice, words });
      const isOffered = words && input !== undefined;
      return isOffered && needing(role, { words, act, ends: setting === "reply" });
    };
    const slot_id_from = ({ setting }, { input }) => ({
      words: "Say how your references start",
      act: () => askForStart((choice, words) => this.#add({ input, setting, choice, words })),
    });
    const allow = ({ value }, { input }) => {
      const [words, choice] = [`Let it pass in spite of “${value}”`, `allow=${value}`];
      const act = () => this.#add({ input, setting: choice, choice, words });
      return input !== undefined && needing("mend", { words, act });
    };
    const offers = { if_unsure: offer, if_changed: offer, settle: offer, reply: offer };
    this.steps = { ...offers, allow, slot_id_from };
  }

  #add(added) {
    const isOther = (one) => one.input !== added.input || one.setting !== added.setting;
    this.#all = [...this.#all.filter(isOther), added];
    this.changed();
  }

  has(input) {
    return this.#all.some((one) => one.input === input);
  }

  keepOnly(isKept) {
    this.#all = this.#all.filter(({ input }) => isKept(input));
  }

  query() {
    return this.#all.map(({ input, choice }) => `${input}:${choice}`);
  }

  shownFor({ input, record }, mayUndo) {
    const words = this.#all.filter((one) => one.input === input).map((one) => one.words);
    const undo = () => {
      this.keepOnly((other) => other !== input);
      this.changed();
    };
    const scope = record ? "for this whole file" : "for this one only";
    const text = el("span", `Your choice, ${scope}: `, el("b", words.join(". ")));
    return words.length > 0 && el("p.chosen", text, mayUndo && button("step", "Undo", undo));
  }
}
