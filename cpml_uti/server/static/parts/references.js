// Our own references in REMIT files: a slot that holds one gets its UTI. This browser remembers them.

import { actions, button, el, fill, form } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { session } from "../core/session.js";
import { closeButton, openDialog } from "./dialog.js";
import { field, input, tick } from "./field.js";

const [NAME, LASTING] = ["references", { isLasting: true }];
const MOST = 5;
const ABOUT_STARTS =
  "With REF-, a slot that holds REF-4711 gets its UTI, and the trade gets the ID 4711. Put a comma between several.";

const named = () => recall(NAME, { starts: [], hasNumbers: false }, LASTING);
const escaped = (start) => start.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

export function ownReferences(changed) {
  const element = el("div");

  // `pattern` is the one that the service proposes for a slot.
  function ask(pattern = "") {
    const [known, proposed] = [named(), pattern.split("(")[0].replaceAll("[.]", ".")];
    const value = [...new Set([...known.starts, proposed])].filter(Boolean).join(", ");
    const starts = field("Starts of your references", input({ value }), { help: ABOUT_STARTS });
    const checked = known.hasNumbers || pattern === "([0-9]+)";
    const numbers = field("Plain deal numbers, such as 4711, are ours too", tick({ checked }));
    const submit = () => {
      const all = starts.value.split(/[\s,;]+/).filter(Boolean);
      if (all.length + numbers.value > MOST)
        return starts.setFault(`Give at most ${MOST} kinds. The administrator can set up more.`);
      remember(NAME, { starts: all, hasNumbers: numbers.value }, LASTING);
      dialog.close();
      show();
      changed();
    };
    const buttons = actions(el("button.primary", "Preview"), closeButton("Cancel"));
    const content = form("stack", submit, starts, numbers, buttons);
    const dialog = openDialog("Your own references in REMIT files", content);
  }

  function show() {
    const { starts, hasNumbers } = named();
    const kinds = [...starts.map((start) => `${start}…`), ...(hasNumbers ? ["plain numbers"] : [])];
    const text = el("span", "Our references in REMIT files: ", el("b", kinds.join(", ")));
    const change = button("step", "Change", () => ask());
    fill(element, kinds.length > 0 && el("p.chosen", text, change));
  }

  show();
  return {
    element,
    step: ({ value }) => ({
      verb: "press",
      words: "Name our references…",
      act: () => ask(value ?? ""),
    }),
    // A request's patterns take the place of the service's own.
    patterns() {
      const { starts, hasNumbers } = named();
      const own = [...starts.map((one) => `${escaped(one)}(.+)`), hasNumbers && "([0-9]+)"];
      return own.some(Boolean) ? [...session.slot_id_from, ...own.filter(Boolean)] : [];
    },
  };
}
