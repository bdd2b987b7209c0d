// The sound of alarms. It repeats while the clock runs, until they are acknowledged or hushed.

import { button, h, setText } from "../shared/dom.js";

const TONES = {
  urgent: { hertz: [988, 740, 988, 740], wave: "square", gain: 0.06, each_s: 0.13, every_ms: 2000 },
  other: { hertz: [587, 440], wave: "sine", gain: 0.18, each_s: 0.25, every_ms: 5000 },
};

const URGENT =
  / above (rating|LTE|STE)$| voltage (low|high)(: [\d.]+ pu)?$| under-voltage relays |^Voltage collapse|^Frequency (low|high)|^Under-frequency relays, stage|^The load exceeds|^Blackout/;

const isUrgent = ({ text }) => URGENT.test(text);

export function alarmSound(desk, signal) {
  const memory = desk.trainer ? "sound when looking in" : "sound";
  let on = (localStorage.getItem(memory) ?? (desk.trainer ? "off" : "on")) === "on";
  let [audio, view, timer, playing, notes] = [null, null, 0, "", []];
  let hushedUpTo = -1;
  const toggle = button("", flip, "small");
  const hush = button("Hush", quiet, "small", { hidden: true, title: "Quiet until the next alarm" });

  function flip() {
    // While the browser holds the sound back, this click is the one that it waits for.
    if (!toggle.classList.contains("held")) on = !on;
    localStorage.setItem(memory, on ? "on" : "off");
    wake();
    sound();
  }

  function quiet() {
    hushedUpTo = view.alarms.at(-1).id;
    sound();
  }

  /** A browser lets a page sound only once it has been clicked or typed in. */
  function wake() {
    if (!on || signal.aborted || !globalThis.AudioContext) return;
    if (!audio) (audio = new AudioContext()).addEventListener("statechange", sound);
    audio.resume().catch(() => {});
  }

  function play({ hertz, wave, gain, each_s }) {
    notes = hertz.map((frequency, k) => {
      const at = audio.currentTime + k * each_s;
      const [note, volume] = [
        new OscillatorNode(audio, { type: wave, frequency }),
        new GainNode(audio, { gain: 0 }),
      ];
      volume.gain.setTargetAtTime(gain, at, 0.005).setTargetAtTime(0, at + 0.75 * each_s, 0.01);
      note.connect(volume).connect(audio.destination);
      note.start(at);
      note.stop(at + each_s);
      return note;
    });
  }

  function sound() {
    const audible = on && !signal.aborted && view?.status === "running" && !view.silenced;
    const due = audible ? view.alarms.filter((alarm) => alarm.new && alarm.id > hushedUpTo) : [];
    const kind = due.some(isUrgent) ? "urgent" : due.length ? "other" : "";
    const held = Boolean(kind) && audio?.state !== "running";
    setText(toggle, held ? "Click for sound" : `Sound ${on ? "on" : "off"}`);
    toggle.classList.toggle("held", held);
    toggle.setAttribute("aria-pressed", on);
    hush.hidden = !kind || held;
    const wanted = hush.hidden ? "" : `${kind} ${due.at(-1).id}`;
    if (wanted === playing) return;
    playing = wanted;
    clearInterval(timer);
    for (const note of notes.splice(0)) note.stop();
    if (!wanted) return;
    play(TONES[kind]);
    timer = setInterval(play, TONES[kind].every_ms, TONES[kind]);
  }

  function update(now) {
    // After going back, the alarms' numbers are used again.
    if (now.record !== view?.record) hushedUpTo = -1;
    view = now;
    sound();
  }

  for (const gesture of ["click", "keydown"]) addEventListener(gesture, wake, { signal });
  signal.addEventListener("abort", () => [sound(), audio?.close()]);
  if (navigator.userActivation?.hasBeenActive) wake();
  sound();
  return { element: globalThis.AudioContext && h("span.sound", hush, toggle), update };
}
