// A form of filters and its pages of results. Both stand in the address, newest first.

import { go } from "../core/address.js";
import { form } from "../core/dom.js";
import { ask } from "../core/service.js";
import { learnNames } from "../core/session.js";
import { number } from "../core/words.js";
import { tableButton } from "./download.js";
import { inLabelsOf } from "./field.js";
import { pager } from "./listing.js";
import { Panel } from "./panel.js";

const PAGE = 50;

// `fields` are by their names in the query. `render(answer, steps, filters)` gives one page.
export function search({ screen, path, listed, fields, layout, render }) {
  const [results, saving] = [new Panel(), new Panel()];
  let filters = {};
  let isTurning = false;
  const typed = () =>
    Object.fromEntries(Object.entries(fields).map(([name, one]) => [name, one.value || ""]));

  function show({ query }) {
    filters = Object.fromEntries(Object.keys(fields).map((name) => [name, query[name] ?? ""]));
    for (const [name, one] of Object.entries(fields)) one.value = filters[name];
    // The cursor of each page so far, so that Newer has one to go back to.
    const cursors = query.pages?.split(".") ?? [];
    const turn = (to) => () => {
      isTurning = true;
      go(screen, { ...filters, pages: to.join(".") });
    };
    const takeFocus = isTurning;
    isTurning = false;
    saving.clear();
    return results.show(
      async () => {
        const answer = await ask(path, {
          query: { ...filters, newest_first: true, limit: PAGE, after: cursors.at(-1) },
        }).catch(inLabelsOf(fields));
        learnNames(answer);
        const [before, count] = [cursors.length * PAGE, answer[listed].length];
        const text = `${number(before + 1)} to ${number(before + count)}${answer.more ? "" : ` of ${number(before + count)}`}, newest first`;
        const steps = pager(
          text,
          cursors.length > 0 && turn(cursors.slice(0, -1)),
          answer.more && turn([...cursors, answer.next]),
          ["Newer", "Older"],
        );
        return render(answer, steps, filters);
      },
      { takeFocus },
    );
  }

  const frame = form("card.filters", () => go(screen, typed()), layout);
  frame.addEventListener(
    "change",
    ({ target }) => target.matches("select, [type=checkbox]") && frame.requestSubmit(),
  );
  const download = tableButton("Download", saving, path, () => ({
    query: { ...filters, newest_first: true },
  }));
  return { parts: [saving.element, frame, results.element], download, show };
}
