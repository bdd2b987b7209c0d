// Unsaved work, kept for as long as the browser's tab, under the name that it started from.

import { route } from "../shared/api.js";
import { button, h } from "../shared/dom.js";

const all = () => new Map(JSON.parse(sessionStorage.getItem("drafts")));

export const keptDraft = (name) => all().get(name);

function store(name, draft) {
  const drafts = all();
  if (draft) drafts.set(name, draft);
  else drafts.delete(name);
  sessionStorage.setItem("drafts", JSON.stringify([...drafts]));
}

/** Keeps what `current` gives when the page is left, unless it is unchanged or saved. */
export function draftKeeper(name, current, signal) {
  const kept = keptDraft(name);
  let [clean, discarded] = [kept ? null : JSON.stringify(current()), false];
  const keep = () => store(name, !discarded && JSON.stringify(current()) !== clean && current());
  if (!signal.aborted) signal.addEventListener("abort", keep);
  addEventListener("pagehide", keep, { signal });

  function discard() {
    discarded = true;
    dispatchEvent(new HashChangeEvent("hashchange"));
  }

  const own =
    kept && h(".row", h("b.grow", "This is your unsaved draft."), button("Discard it", discard, "small"));
  const others = [...all().keys()]
    .filter((other) => other !== name)
    .map((other) => h("a", { href: route("editor", other) }, other || "a new exercise"));
  const elsewhere = others.length > 0 && h(".row", "Unsaved drafts:", others);

  /** `draft` is what `current` gave for the save. Later typing still counts as unsaved. */
  function saved(draft) {
    clean = JSON.stringify(draft);
    keep();
    if (own) (elsewhere ? own : element).remove();
  }

  const element = (own || elsewhere) && h(".card.stack", own, elsewhere);
  return { element, saved };
}
