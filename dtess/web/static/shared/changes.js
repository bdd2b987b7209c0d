// Documents that arrive as their changes, as `web/changes.py` writes them.

/** A new document. A list that has not changed stays the same object, so `===` tells what has. */
export function patched(before, changes) {
  const after = { ...before };
  for (const [key, change] of Object.entries(changes)) {
    after[key] = change?.rows ? before[key].slice() : change;
    change?.rows?.forEach((row, k) => (after[key][row] = change.values[k]));
  }
  return after;
}

/** A function that says whether any of its arguments is another than at the call before. */
export function watcher() {
  let last = null;
  return (...now) => {
    const changed = !last || now.some((value, k) => value !== last[k]);
    last = now;
    return changed;
  };
}
