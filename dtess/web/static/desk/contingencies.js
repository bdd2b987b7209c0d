// Which next outage would overload the grid.

export function contingencyPanel() {
  return { element: null, update() {} };
}
