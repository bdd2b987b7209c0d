// A crew's proposals and messages.

export function crewPanel() {
  return { element: null, update() {} };
}
