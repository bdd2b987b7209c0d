// The trainer's grade, remark and sign-off for each person in an attempt.

import { get, report, send } from "../shared/api.js";
import { button, card, dialog, field, fill, h, table } from "../shared/dom.js";
import { date } from "../shared/format.js";

const signature = ({ signed_by, signed_at }) => `Signed off by ${signed_by}, ${date(signed_at)}`;

export const signOff = (it) =>
  it.signed_by
    ? h("span.good", signature(it))
    : h(
        it.superseded?.length ? "span.bad" : "span.soft",
        it.superseded?.length ? "Changed since its sign-off" : "Not signed off",
      );

/** `saved` gets the appraisal as the server then has it. */
export function appraisalDialog(record, before, saved) {
  const grade = h("input", { maxlength: 40, value: before.grade, placeholder: "Such as Pass, B or 4 of 5" });
  const remark = h("textarea", { maxlength: 4000, rows: 4 }, before.remark);
  const signer = h("input", { maxlength: 80, value: localStorage.getItem("signer") });
  const notice = h(
    "div",
    { role: "status" },
    before.signed_by &&
      h("p.bad.prose", `${signature(before)}. Saving withdraws that, unless you sign off again.`),
  );
  let version = before.version ?? 0;

  signer.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    signing.click();
  });
  const signing = button("Sign off", sign);

  async function save(signed_by) {
    const body = { person: before.person, grade: grade.value, remark: remark.value, signed_by, version };
    saved(await send(`records/${record}/appraisal`, body, "PUT").catch(showPresent));
    element.close();
  }

  /** What was typed stays, and saving it again replaces what is then shown. */
  async function showPresent(error) {
    if (error.status !== 409) throw error;
    const { appraisals = [] } = await get("export", { name: record, format: "json" });
    const present = appraisals.find((it) => it.person === before.person) ?? { person: before.person };
    version = present.version ?? 0;
    saved(present);
    fill(
      notice,
      h("p.bad.prose", "Not saved: this was changed elsewhere. Saving again replaces it. It now reads:"),
      h("p.prose", h("b", present.grade || "No grade"), present.remark && `. ${present.remark}`),
      h("p", signOff(present)),
    );
    throw Object.assign(new Error("Not saved: this was changed elsewhere."), { expected: true });
  }

  function sign() {
    if (!signer.value.trim()) {
      signer.focus();
      throw Object.assign(new Error("Type your name to sign off."), { expected: true });
    }
    localStorage.setItem("signer", signer.value);
    return save(signer.value);
  }

  const element = dialog(
    `Grade ${before.person}`,
    [
      notice,
      field("Grade", grade),
      field("Remark", remark),
      field("Your name, to sign off", signer),
      h("p.soft", "The server adds the date. The computed score stays as it is."),
    ],
    // Elsewhere than in the signer's name, the Enter key must not sign.
    { width: 560, extra: signing, action: ["Save unsigned", () => save("")] },
  );
}

export function appraisalCard(result) {
  const own = result.mode === "demonstration" ? [] : [result.trainee];
  const people = result.crew.length ? result.crew.map(({ person }) => person) : own;
  const said = new Map((result.appraisals ?? []).map((it) => [it.person, it]));
  if (!result.finished_at || !people.length || (report && !said.size)) return null;
  const place = h("div");
  const earlier = (it) =>
    h("p.soft.prose", `${signature(it)}: ${[it.grade, it.remark].filter(Boolean).join(". ")}`);

  function row(person) {
    const it = said.get(person) ?? { person };
    const edit = () => appraisalDialog(result.id, it, (now) => [said.set(person, now), show()]);
    return [
      h("b", person),
      it.grade || "–",
      [
        h("p.prose", it.remark),
        it.superseded?.length > 0 &&
          h("details", h("summary.soft", "Signed earlier"), it.superseded.map(earlier)),
      ],
      signOff(it),
      !report && button("Grade…", edit, "small.tools", { "aria-label": `Grade ${person}` }),
    ];
  }

  const show = () => fill(place, table(["Person", "Grade", "Remark", "Sign-off", ">"], people.map(row)));
  show();
  return card("The trainer's appraisal", place);
}
