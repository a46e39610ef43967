// Asking for the token, in front of whatever the user was doing.

import { actions, el, form, newId } from "../core/dom.js";
import { forgetAll, recall, remember } from "../core/memory.js";
import { ask } from "../core/service.js";
import { hasToken, session } from "../core/session.js";
import { field, input } from "../parts/field.js";

const WRONG = "The service does not know this token. Copy it again.";
let asking = null;

function askForToken(done) {
  const control = input({ type: "password" });
  const token = field("Access token", control, { help: "The administrator gives you one." });
  const lead = hasToken()
    ? "Your token is no longer valid. Your work is kept: sign in to go on."
    : "This service issues and looks after UTIs.";
  let user = null;

  async function submit() {
    try {
      if (!/^[!-~]+$/.test(token.value)) return token.setFault(WRONG);
      token.setFault();
      user = await ask("me", { token: token.value });
    } catch (failure) {
      return token.setFault(failure.status === 401 ? WRONG : failure.message);
    }
    // What one user began must not be finished in another's name, or with another role's screens.
    const isAnother = session.user && session.user.name !== user.name;
    if (isAnother) forgetAll();
    remember("token", token.value);
    if (isAnother || (session.user && session.user.role !== user.role)) return location.reload();
    dialog.close();
  }

  const id = newId();
  token.element.querySelector(".fault").role = "alert";
  const dialog = el(
    "dialog.sign-in",
    { "aria-labelledby": id },
    el("h2", { id }, "Sign in to cpml-uti"),
    el("p.lead", lead),
    form("stack", submit, token, actions(el("button.primary", "Sign in"))),
  );
  dialog.addEventListener("close", () => {
    if (!user) return dialog.showModal();
    dialog.remove();
    done();
  });
  document.body.append(dialog);
  dialog.showModal();
}

// The address that the service prints when it starts. The token leaves the address bar at once.
export function signInFromAddress() {
  const token = /^#token=([\w-]+)$/.exec(location.hash)?.[1];
  if (!token) return false;
  history.replaceState(null, "", location.pathname);
  if (token !== recall("token")) forgetAll();
  remember("token", token);
  return true;
}

export function signIn() {
  asking ??= new Promise(askForToken).finally(() => (asking = null));
  return asking;
}
