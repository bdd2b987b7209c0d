// The fields of one event, for injecting it and for writing it into an exercise.

import { field, fill, h, select } from "./dom.js";

/** A list of numbers, with Western or Chinese punctuation. */
export const numbers = (text) =>
  text
    .split(/[\s,;，、；]+/)
    .filter(Boolean)
    .map(numeric);

/** What is no number goes to the server as it is, whose refusal then says what is wrong. */
export function numeric(text) {
  // A Chinese keyboard may give full-width digits.
  const plain = text.replace(/[０-９．－]/g, (sign) => sign.normalize("NFKC"));
  return plain.trim() !== "" && Number.isFinite(Number(plain)) ? Number(plain) : text;
}

const listed = (label) => ({
  labels: [label],
  read: (value) => [[value].flat().join(", ")],
  write: ([text]) => numbers(text),
});
const flag = { labels: [], read: () => [], write: () => true };
const scale = (text) => {
  const typed = numeric(text.replace(/[%％]\s*$/, ""));
  return typeof typed === "number" ? typed / 100 : text;
};
const percent = (share) => (typeof share === "number" ? Number((100 * share).toPrecision(12)) : share);
const atBus = (text) => (text.trim() ? { bus: numeric(text) } : {});

// `key` is the study file's, where it differs from the kind's own name.
const KINDS = {
  trip_branch: { title: "Trip branches", ...listed("Branch numbers") },
  trip_unit: { title: "Trip units", ...listed("Unit numbers") },
  trip_bus: { title: "Trip buses", ...listed("Bus numbers") },
  trip_link: { title: "Trip DC links", ...listed("Link numbers") },
  trip_shunt: { title: "Trip shunts", ...listed("Shunt numbers") },
  black_out: { title: "Black out the grid", ...flag },
  darken_bus: { title: "Darken buses", ...listed("Bus numbers") },
  scale_load: {
    title: "Scale the load",
    key: "change_load",
    has: "scale",
    labels: ["To, %", "Bus (blank: all)"],
    read: (value) => [percent(value.scale), value.bus],
    write: ([to, bus]) => ({ scale: scale(to), ...atBus(bus) }),
  },
  add_load: {
    title: "Add load",
    key: "change_load",
    has: "by_mw",
    labels: ["MW", "Bus (blank: all)"],
    read: (value) => [value.by_mw, value.bus],
    write: ([by, bus]) => ({ by_mw: numeric(by), ...atBus(bus) }),
  },
  scale_rating: {
    title: "Derate by share",
    key: "derate_branch",
    has: "scale",
    labels: ["Branch", "To, %"],
    read: (value) => [value.branch, percent(value.scale)],
    write: ([branch, to]) => ({ branch: numeric(branch), scale: scale(to) }),
  },
  set_rating: {
    title: "Derate to MW",
    key: "derate_branch",
    has: "to_mw",
    labels: ["Branch", "To, MW"],
    read: (value) => [value.branch, value.to_mw],
    write: ([branch, to]) => ({ branch: numeric(branch), to_mw: numeric(to) }),
  },
  freeze_measurement: { title: "Freeze measurements", ...listed("Branch numbers") },
  silence_alarms: { title: "Silence the alarms", ...flag },
  restore_telemetry: { title: "Restore telemetry", ...flag },
};

/** The kinds of thing that an event of a study file does. */
export const kindsIn = (event) =>
  Object.keys(KINDS).filter((kind) => {
    const value = event[KINDS[kind].key ?? kind];
    return KINDS[kind].has
      ? value?.[KINDS[kind].has] != null
      : value === true || [value ?? false].flat().some(Number.isInteger);
  });

/** `flow` is "dc" or "ac" where it is known. The kinds `without` are not offered. */
export function eventForm(kind = "trip_branch", event = {}, flow = "", without = []) {
  const worded = (text) =>
    flow === "ac" && /^(Derate to|To,) MW$/.test(text) ? text.replace("MW", "MVA") : text;
  const inputs = h(".row.fields.grow");
  const choice = select(
    Object.entries(KINDS)
      .filter(([name]) => (flow !== "dc" || name !== "trip_shunt") && !without.includes(name))
      .map(([name, { title }]) => [name, worded(title)]),
    kind,
    { onchange: () => show({}) },
  );

  function show(given) {
    const { key = choice.value, labels, read } = KINDS[choice.value];
    const values = given[key] == null ? [] : read(given[key]);
    fill(
      inputs,
      labels.map((label, k) => field(worded(label), h("input", { value: values[k], size: 6 }))),
    );
  }

  function value() {
    const { key = choice.value, write } = KINDS[choice.value];
    return { [key]: write([...inputs.querySelectorAll("input")].map((input) => input.value)) };
  }

  /** Make it an event of that kind, with these texts in its fields. A null keeps a field's text. */
  function set(name, texts) {
    if (choice.value !== name) {
      choice.value = name;
      show({});
    }
    inputs.querySelectorAll("input").forEach((input, k) => (input.value = texts[k] ?? input.value));
  }

  show(event);
  return { elements: [field("What happens", choice), inputs], value, set, kind: () => choice.value };
}
