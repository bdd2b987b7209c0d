// The header's frequencies.

import { h, setText } from "../shared/dom.js";
import { frequencies, frequencySide } from "../shared/island_format.js";

export function frequencyGauge(rules) {
  const value = h("b");
  const element = h("span.gauge.frequency", { title: "Frequency" }, value);

  function update({ picture }) {
    const off = picture.islands.some((it) => frequencySide(it.frequency_hz, rules).kind);
    setText(value, frequencies(picture, rules, innerWidth > 1600 ? 3 : 2));
    element.classList.toggle("off", off || !picture.island_count);
  }

  return { element, update };
}
