// Names for new files.

/** `stem`, or the first of `stem-2`, `stem-3`, … that is not taken, in upper or lower case. */
export function freeName(stem, taken) {
  const used = new Set(taken.map((name) => name.toLowerCase()));
  let name = stem;
  for (let k = 2; used.has(name.toLowerCase()); k++) name = `${stem}-${k}`;
  return name;
}
