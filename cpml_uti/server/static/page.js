// The start: who is signed in, and which screens they get.

import { navigate } from "./core/address.js";
import { button, el, fill } from "./core/dom.js";
import { forgetAll } from "./core/memory.js";
import { whenUnauthorised } from "./core/service.js";
import { hasToken, loadSession, may, session } from "./core/session.js";
import { joined } from "./core/words.js";
import { Panel } from "./parts/panel.js";
import { agreeScreen } from "./screens/agree.js";
import { compareScreen } from "./screens/compare.js";
import { filesScreen } from "./screens/files.js";
import { historyScreen } from "./screens/history.js";
import { importScreen } from "./screens/import.js";
import { ledgerScreen } from "./screens/ledger.js";
import { oneTradeScreen } from "./screens/one-trade.js";
import { partiesScreen } from "./screens/parties.js";
import { reconcileScreen } from "./screens/reconcile.js";
import { signIn, signInFromAddress } from "./screens/sign-in.js";
import { statusScreen } from "./screens/status.js";
import { todoScreen } from "./screens/todo.js";
import { tradeScreen } from "./screens/trade.js";

const ROLES = { read: "may read", issue: "may issue", mend: "may issue and mend" };

// The page opens on the first screen. One with no label has no tab, and marks the tab that it is
// `under`. `create()` gives its `content`, and perhaps `show(address)`, which each visit calls.
function screens() {
  const { has_ledger } = session;
  return [
    has_ledger && { name: "todo", label: "To do", create: todoScreen },
    has_ledger && may("issue") && { name: "agree", under: "todo", create: agreeScreen },
    has_ledger && { name: "status", label: "Status", create: statusScreen },
    may("issue") && { name: "files", label: "Files", create: filesScreen },
    may("issue") && { name: "trade", label: "One trade", create: oneTradeScreen },
    { name: "compare", label: "Compare", create: compareScreen },
    { name: "reconcile", label: "Reconcile", create: reconcileScreen },
    { name: "ledger", label: "Ledger", create: ledgerScreen },
    { name: "trades", under: "ledger", create: tradeScreen },
    { name: "history", under: "ledger", create: historyScreen },
    has_ledger && may("mend") && { name: "import", under: "ledger", create: importScreen },
    { name: "parties", label: "Parties", create: partiesScreen },
  ].filter(Boolean);
}

function signOut() {
  forgetAll();
  location.replace(location.pathname);
}

function showSession() {
  const { name, role } = session.user;
  fill(
    document.querySelector(".user"),
    name && el("span", el("b", name), el("small", ROLES[role])),
    hasToken() && button("quiet", "Sign out", signOut),
  );
  const caution =
    "This service has no ledger: it records only Test documents, and refuses Live ones.";
  const footer = joined(`cpml-uti ${session.version}`, !session.has_ledger && caution);
  fill(document.querySelector("footer"), footer);
}

signInFromAddress();
// Pasted into a tab that shows the page already, the address loads nothing by itself.
addEventListener("hashchange", () => signInFromAddress() && location.reload());
whenUnauthorised(signIn);

const start = new Panel();
const opening = el("section", el("h1.unseen", "cpml-uti"), start);
document.querySelector("main").append(opening);
start.show(async () => {
  await loadSession();
  opening.remove();
  showSession();
  navigate(screens());
});
