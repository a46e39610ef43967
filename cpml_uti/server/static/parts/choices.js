// A person's answers to a run's questions. Each holds for the inputs that it was given for, and is
// shown beside them until it is undone.

import { button, el } from "../core/dom.js";
import { number, quoted } from "../core/words.js";
import { needing } from "./advice.js";
import { askForText } from "./dialog.js";

// By the setting and the value that an advice names: the button, the role, and the choice to send.
const OFFERS = {
  "if_unsure new": ["Take it as new", "issue", "if_unsure=new"],
  "if_unsure same": ["Take it as the same", "issue", "if_unsure=same"],
  "if_changed new": ["Begin a new trade", "mend", "if_changed=new"],
  "if_changed same": ["Keep it as the same trade", "mend", "if_changed=same"],
  "settle null": ["Settle the trade on this UTI", "mend", "settle=true"],
  "reply null": ["Ask for the UTI alone", "issue", "with_xml=false"],
};
// An address has room for so many inputs. For more, these can be options of the whole run.
const MOST_NAMED = 50;
const FOR_A_RUN = ["allow", "if_unsure", "if_changed"];

export class Choices {
  // Each has its `inputs`, the `setting` that it answers, the `choice` to send, and its `words`.
  #all = [];
  #records = [];

  constructor(changed) {
    this.changed = changed;
    const offer = (advice, record, finding) => {
      const offered = OFFERS[`${advice.setting} ${advice.value}`];
      return offered && this.#step(advice, record, finding, ...offered);
    };
    const allow = (advice, record, finding) =>
      this.#step(advice, record, finding, "Let it pass", "mend", `allow=${advice.value}`);
    const same_as = (advice, record) => this.#sameAs(advice, record);
    this.steps = { allow, same_as };
    for (const name of ["if_unsure", "if_changed", "settle", "reply"]) this.steps[name] = offer;
  }

  #step({ setting, value }, { input }, { code }, words, role, choice) {
    if (input === undefined) return null;
    const isAlike = (found) =>
      found.severity === "error" &&
      found.code === code &&
      found.advice.some((one) => one.setting === setting && one.value === value);
    const alike = this.#records.filter(({ findings }) => findings.some(isAlike));
    const all = [...new Set(alike.map((one) => one.input))];
    const isAllowing = setting === "allow";
    const said = isAllowing ? `${words} in spite of ${quoted(value)}` : words;
    const answer = { setting: isAllowing ? choice : setting, choice, words: said };
    const inputs = FOR_A_RUN.includes(setting) ? all : all.slice(0, MOST_NAMED);
    const which = `${inputs.length < all.length ? "the first" : "all"} ${number(inputs.length)}`;
    const forAll = button("quiet.small", `The same for ${which} like it`, () =>
      this.#add({ ...answer, inputs }),
    );
    const act = () => this.#add({ ...answer, inputs: [input] });
    const [beside, alone] = [all.length > 1 && [" ", forAll], setting === "reply"];
    return needing(role, { verb: alone ? "Or press" : "press", words, act, beside, alone });
  }

  #sameAs({ setting, value }, { input }) {
    const choose = (id) => {
      const words = `Take it as the trade ${quoted(id)}`;
      this.#add({ inputs: [input], setting, choice: `same_as=${id}`, words });
    };
    const ask = () => askForText("Which trade is it?", "Its UTI, trade ID or document ID", choose);
    const [words, act] =
      value === "ID" ? ["Name the trade…", ask] : [`Take it as ${value}`, () => choose(value)];
    return input !== undefined && needing("mend", { verb: "press", words, act });
  }

  #add(added) {
    const others = this.#all.filter(({ setting }) => setting === added.setting);
    for (const one of others) one.inputs = one.inputs.filter((its) => !added.inputs.includes(its));
    this.#all = [...this.#all.filter(({ inputs }) => inputs.length > 0), added];
    this.changed();
  }

  has(input) {
    return this.#all.some(({ inputs }) => inputs.includes(input));
  }

  clear() {
    this.#all = [];
  }

  // When files come or go: an option of the whole run must not answer for one that nobody has seen.
  dropThoseForTheRun() {
    this.#all = this.#all.filter(({ inputs }) => inputs.length <= MOST_NAMED);
  }

  // Those of the latest preview. An answer goes with its input.
  see(records) {
    this.#records = records;
    const present = new Set(records.map(({ input }) => input));
    const isKept = ({ inputs }) => inputs.length > MOST_NAMED || inputs.some((i) => present.has(i));
    this.#all = this.#all.filter(isKept);
  }

  query() {
    const query = { choice: [] };
    for (const { inputs, choice } of this.#all) {
      const [name, value] = choice.split("=");
      if (inputs.length > MOST_NAMED) (query[name] ??= []).push(value);
      else query.choice.push(...inputs.map((input) => `${input}:${choice}`));
    }
    return query;
  }

  shownFor({ input, record }, mayUndo) {
    const shown = (one) => {
      const undo = () => {
        this.#all = this.#all.filter((other) => other !== one);
        this.changed();
      };
      const alone = record ? "for this whole file" : "for this one only";
      const scope = one.inputs.length > 1 ? `for ${number(one.inputs.length)} like it` : alone;
      const text = el("span", `Your choice, ${scope}: `, el("b", one.words));
      return el("p.chosen", text, mayUndo && button("step", "Undo", undo));
    };
    return this.#all.filter(({ inputs }) => inputs.includes(input)).map(shown);
  }
}
