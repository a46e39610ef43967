// What outlives a reload. It stays in this tab, and goes with it or on signing out. Only what is
// `lasting` stays in this browser: how tables are read, and never a token or a trade.

const PREFIX = "cpml-uti ";
const storage = (isLasting) => (isLasting ? localStorage : sessionStorage);

export function recall(name, otherwise, { isLasting = false } = {}) {
  try {
    return JSON.parse(storage(isLasting).getItem(PREFIX + name)) ?? otherwise;
  } catch {
    return otherwise;
  }
}

export function remember(name, value, { isLasting = false } = {}) {
  storage(isLasting).setItem(PREFIX + name, JSON.stringify(value));
}

export function forgetAll() {
  for (const key of Object.keys(sessionStorage)) {
    if (key.startsWith(PREFIX)) sessionStorage.removeItem(key);
  }
}
