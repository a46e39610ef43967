// A screen with a form of filters and pages of results. Both stand in the address, newest first.

import { go } from "../core/address.js";
import { el, form, heading } from "../core/dom.js";
import { ask } from "../core/service.js";
import { learnNames } from "../core/session.js";
import { number } from "../core/words.js";
import { fileButton } from "./download.js";
import { pager } from "./listing.js";
import { Panel } from "./panel.js";

const PAGE = 50;

// `fields` are by their names in the query, and the answer's key `listed` has the items.
// `render(answer, pager, filters)` gives one page.
export function searchScreen({ screen, title, lead, links, path, listed, fields, render }) {
  const [results, saving] = [new Panel(), new Panel()];
  let filters = {};
  let isTurning = false;
  const byName = (value) =>
    Object.fromEntries(Object.keys(fields).map((name) => [name, value(name)]));

  // `cursors` has one for each page so far, so that Newer has one to go back to.
  async function page(cursors) {
    const query = { ...filters, newest_first: true, limit: PAGE, after: cursors.at(-1) };
    const answer = await ask(path, { query });
    learnNames(answer);
    const turn = (to) => () => {
      isTurning = true;
      go(screen, { ...filters, pages: to.join(".") });
    };
    const before = cursors.length * PAGE;
    const last = number(before + answer[listed].length);
    const text = `${number(before + 1)} to ${last}${answer.more ? "" : ` of ${last}`}, newest first`;
    const newer = cursors.length > 0 && turn(cursors.slice(0, -1));
    const older = answer.more && turn([...cursors, answer.next]);
    return render(answer, pager(text, newer, older, ["Newer", "Older"]), filters);
  }

  function show({ query }) {
    filters = byName((name) => query[name] ?? "");
    for (const name in fields) fields[name].value = filters[name];
    const takeFocus = isTurning;
    isTurning = false;
    saving.clear();
    return results.show(() => page(query.pages?.split(".") ?? []), { takeFocus });
  }

  for (const name in fields) fields[name].control.name = name;
  const typed = () => byName((name) => fields[name].value || "");
  const all = Object.values(fields);
  const layout = [all.slice(0, 4), el("button.primary", "Search"), all.slice(4)];
  const frame = form("card.filters", () => go(screen, typed()), layout);
  frame.onchange = ({ target }) => {
    if (target.matches("select, [type=checkbox]")) frame.requestSubmit();
  };
  const download = fileButton("Download", saving, path, () => ({
    ...filters,
    newest_first: true,
  }));
  return { content: [heading(title, lead, links, download), saving, frame, results], show };
}
