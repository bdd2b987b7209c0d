// The sound of alarms.

export function alarmSound() {
  return { element: null, update() {} };
}
