// Each screen has an address, like #trades/12 or #ledger?search=Alder, which Back and reload keep.

import { el, fill, heading, link } from "./dom.js";
import { queryText } from "./service.js";

export const addressOf = (path, query = {}) => `#${path}${queryText(query)}`;

export function go(path, query) {
  const address = addressOf(path, query);
  if (address === location.hash) dispatchEvent(new Event("hashchange"));
  else location.hash = address;
}

function current() {
  const [, name, id, query] = /^#?([^/?]*)\/?([^?]*)\??(.*)$/s.exec(location.hash);
  return { name, id, query: Object.fromEntries(new URLSearchParams(query)) };
}

// What Back brings back besides the address.
export const keepForBack = (more) => history.replaceState({ ...history.state, ...more }, "");

const mainLinks = () => [...document.querySelectorAll("main a[href]")];

function keepPlace({ type, target }) {
  keepForBack({ scrolled: scrollY });
  const left = type === "click" && target.closest("main a[href]");
  if (left) {
    const twins = mainLinks().filter(({ href }) => href === left.href);
    keepForBack({ leftBy: [left.href, twins.indexOf(left)] });
  }
}

function returnTo({ scrolled, leftBy: [address, index] = [] }) {
  const twins = mainLinks().filter(({ href }) => href === address);
  (twins[index] ?? twins[0])?.focus({ preventScroll: true });
  if (scrolled) scrollTo(0, scrolled);
}

const NO_SCREEN = "The address is wrong, or your role does not have this screen.";
const unknown = { create: () => ({ content: heading("No such screen", NO_SCREEN) }) };

function created(screen) {
  const { content, show } = screen.create();
  return { element: el("section.stack", content), show };
}

// A screen is made at its first visit and then only hidden, so that it keeps its files and results.
export function navigate(screens) {
  const links = new Map(
    screens.filter(({ label }) => label).map(({ name, label }) => [name, link(`#${name}`, label)]),
  );
  const made = new Map();
  let shown = null;
  let turn = 0;

  async function show() {
    const address = current();
    const screen = address.name
      ? (screens.find(({ name }) => name === address.name) ?? unknown)
      : screens[0];
    const [place, ownTurn, before] = [history.state, ++turn, shown];
    if (!made.has(screen)) made.set(screen, created(screen));
    shown = made.get(screen);
    for (const dialog of document.querySelectorAll("dialog.task")) dialog.close();
    if (shown !== before) fill(document.querySelector("main"), shown);
    for (const [name, tab] of links)
      tab.ariaCurrent = name === (screen.under ?? screen.name) ? "page" : null;
    links.get(screen.name)?.setAttribute("href", addressOf(screen.name, address.query));
    const name = () => {
      const title = shown.element.querySelector("h1");
      document.title = `${title.textContent} · cpml-uti`;
      return title;
    };
    const loading = shown.show?.(address);
    if (before && shown !== before) name().focus({ preventScroll: true });
    if (shown !== before) scrollTo(0, 0);
    await loading;
    if (ownTurn !== turn) return;
    name();
    if (place) returnTo(place);
  }

  fill(document.querySelector("nav"), [...links.values()]);
  history.scrollRestoration = "manual";
  addEventListener("click", keepPlace, { capture: true });
  addEventListener("scrollend", keepPlace);
  addEventListener("hashchange", show);
  show();
}
