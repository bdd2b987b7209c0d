// The live islands: each one's frequency, load, running capacity, reserve and AGC.

import { button, h, refill, setText, table } from "../shared/dom.js";
import { brief } from "../shared/format.js";
import { UNIT, frequencySide, islandColor, islandName, markedHz } from "../shared/island_format.js";
import { orderSending } from "./sending.js";

/** `skip` is a button that has no other place at this desk. */
export function islandPanel(desk, find, skip) {
  const { frequency: rules, restoration } = desk.setup.grid;
  const [list, sending] = [h(".scrolls.islands"), orderSending(desk)];
  const element = h(
    "section.card.stack",
    { "aria-label": "Islands" },
    skip && h(".row", h("h2.grow", "Islands"), skip),
    list,
  );
  const headings = ["Island", ...(rules ? [">Hz"] : []), ">Load", ">Running", ">Reserve"];

  function agc({ bus, agc: on }, name, live) {
    const word = on == null ? "" : on ? "on" : "off";
    if (!sending.allowed || !word) return word;
    const order = { kind: on ? "agc_off" : "agc_on", target: bus };
    return button(`${word}…`, () => sending.confirm([order], () => {}), on ? "small" : "small.bad", {
      "aria-label": `Switch AGC ${on ? "off" : "on"} in island ${name}`,
      disabled: !live,
    });
  }

  const cells = (live) => (it, k) => [
    button(
      [h("b", { style: { color: islandColor(k + 1) } }, islandName(k + 1)), `, bus ${it.bus}`],
      () => find(`bus ${it.bus}`),
      "plain",
    ),
    ...headings.slice(1).map(() => ""),
    ...(rules?.agc ? [agc(it, islandName(k + 1), live)] : []),
  ];

  function update({ picture, status }) {
    const { islands, island_count: count } = desk.study ?? picture;
    const live = !desk.study && status !== "finished" && (status !== "briefing" || desk.steers);
    const dark = picture.unit_state?.includes(UNIT.cranking)
      ? "Units are starting."
      : restoration && desk.works
        ? "Start a unit with ★, under Starts."
        : "No unit is running.";
    element.classList.toggle("previewed", Boolean(desk.study));
    refill(list, [islands.map((it) => [it.bus, it.agc]), count, live, dark], () =>
      count
        ? [
            table([...headings, ...(rules?.agc ? [">AGC"] : [])], islands.map(cells(live))),
            count > islands.length && h("p.soft", `and ${count - islands.length} smaller ones`),
          ]
        : h("p", h("b.bad", "The grid is dark. "), dark),
    );
    islands.forEach((it, k) => {
      const { cells: row } = list.firstChild.tBodies[0].rows[k];
      const powers = [it.load_mw, it.capacity_mw, it.reserve_mw].map((value) => `${brief(value)} MW`);
      const figures = [...(rules ? [markedHz(it.frequency_hz, rules, 3)] : []), ...powers];
      figures.forEach((text, column) => setText(row[column + 1], text));
      if (rules) row[1].className = `number hertz ${frequencySide(it.frequency_hz, rules).kind}`;
    });
  }

  return { element, update };
}
