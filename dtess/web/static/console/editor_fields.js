// The editor's fields, which write straight into the draft. Keys without a field stay as they are.

import { field, h } from "../shared/dom.js";
import { numbers, numeric } from "../shared/event_form.js";

export const text = { read: (value) => value, write: (typed) => typed };
export const amount = { read: text.read, write: numeric };
export const lines = {
  read: (value) => value.join("\n"),
  write: (typed) => typed.split("\n").filter((line) => line.trim()),
};
export const list = { read: (value) => value.join(", "), write: numbers };
export const time = {
  ...text,
  read(value) {
    const seconds = /^[\d.]+s$/.test(value) ? parseFloat(value) : NaN;
    return Number.isNaN(seconds)
      ? value
      : seconds && seconds % 3600 === 0
        ? `${seconds / 3600}h`
        : seconds && seconds % 60 === 0
          ? `${seconds / 60}min`
          : `${seconds}s`;
  },
};

/** `changed` is called with the key of a field, once its new value is complete. */
export function draftFields(draft, changed) {
  const controls = new Map();

  function place(path) {
    const keys = path.split(".");
    const last = keys.pop();
    return [keys.reduce((parent, key) => (parent[key] ??= {}), draft), last];
  }

  function bound(label, path, kind = text, control = h("input", { size: 8 })) {
    const [home, key] = place(path);
    if (home[key] != null) control.value = kind.read(home[key]);
    control.addEventListener("input", () =>
      control.value.trim() ? (home[key] = kind.write(control.value)) : delete home[key],
    );
    control.addEventListener("change", () => changed(path));
    controls.set(path, control);
    return field(label, control);
  }

  function ticked(label, path) {
    const [home, key] = place(path);
    const onchange = ({ target }) => {
      if (target.checked) home[key] = true;
      else delete home[key];
      changed(path);
    };
    return h("label.ticked", h("input", { type: "checkbox", checked: home[key] === true, onchange }), label);
  }

  /** As if these had been typed, each under its key. */
  function set(values) {
    for (const [path, value] of Object.entries(values)) {
      controls.get(path).value = value;
      controls.get(path).dispatchEvent(new Event("input"));
    }
    changed(Object.keys(values)[0]);
  }

  return { bound, ticked, set };
}
