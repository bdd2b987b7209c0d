// Choosing an exercise to practice alone.

import { exerciseTitle } from "./exercise_form.js";
import { get, send } from "../shared/api.js";
import { button, card, field, fill, h } from "../shared/dom.js";
import { span } from "../shared/format.js";

export async function soloPage({ main }) {
  sessionStorage.setItem("solo", sessionStorage.getItem("token"));
  const name = h("input", { maxlength: 80, placeholder: "Optional", value: localStorage.getItem("name") });
  const start = (exercise) => async () => {
    localStorage.setItem("name", name.value);
    const desk = await send("desks", { exercise, mode: "solo", trainee: name.value.trim() || "solo" });
    location.assign(`#token=${desk.token}`);
  };
  const exercises = (await get("exercises")).filter((item) => !item.study && !item.error);
  fill(
    main,
    h(".row.fields", h("h1.grow", "Practice alone"), h("div", field("Your name, for your record", name))),
    h(
      ".tiles",
      exercises.map((item) =>
        card(
          exerciseTitle(item),
          h("p.prose", { style: { flex: 1 } }, item.goal),
          h(
            ".row",
            h("span.soft.grow", span(item.duration_s)),
            button("Practice", start(item.name), "primary", { "aria-label": `Practice ${item.title}` }),
          ),
        ),
      ),
    ),
  );
}
