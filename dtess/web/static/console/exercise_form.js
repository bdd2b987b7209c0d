// What a desk is opened on: the exercise, the mode, and the aids.

import { field, h, select, setText, tick } from "../shared/dom.js";
import { span } from "../shared/format.js";

const SERIES = 12;

const MODES = {
  training: "Training",
  assessment: "Assessment: no hints or study mode",
  demonstration: "Demonstration by a model",
  solo: "Solo: the trainee runs the clock",
  series: `Assessment series: ${SERIES} emergencies on its grid`,
};

export const modesAmong = (...modes) => modes.map((mode) => [mode, MODES[mode]]);

export const exerciseTitle = (item) =>
  item.study ? `Study: ${item.name}` : `${item.difficulty}. ${item.title}`;

/** `value()` gives keys of a new desk or class. The form starts as the one that it is `like`. */
export function exerciseForm(exercises, { modes = Object.keys(MODES), like, onchange } = {}) {
  const exercise = select(
    exercises.map((item) => [item.name, exerciseTitle(item)]),
    like?.exercise.value,
    { onchange: explain },
  );
  const mode = select(modesAmong(...modes), like?.mode.value, { onchange: () => [explain(), onchange?.()] });
  const analysis = tick("Contingency analysis", like?.analysis.input.checked ?? true);
  const goal = h("p.soft.prose.grow");

  function explain() {
    const item = exercises.find(({ name }) => name === exercise.value);
    const series = "Short emergencies, drawn afresh from this grid's outages. They take about an hour.";
    setText(
      goal,
      item.error || (mode.value === "series" ? series : `${item.goal} (${span(item.duration_s)})`),
    );
  }

  explain();
  return {
    exercise,
    mode,
    analysis,
    fields: [field("Exercise", exercise), field("Mode", mode)],
    about: [goal, analysis.element],
    value: () => ({
      exercise: exercise.value,
      ...(mode.value === "series" ? { series: SERIES } : { mode: mode.value }),
      contingencies: analysis.input.checked,
    }),
  };
}
