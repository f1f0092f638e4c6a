export const whole = (value) => Math.round(value).toLocaleString('en');
export const ms = (value) => `${value < 20 ? value.toFixed(1) : whole(value)} ms`;
export const megabytes = (value) => `${whole(value)} MB`;

export const holds = ({ measured, atLeast = -Infinity, atMost = Infinity }) =>
  measured >= atLeast && measured <= atMost;

export function figureOf({ measured, unit }) {
  const number = Number.isInteger(measured) || measured >= 100 ? whole(measured) : measured.toFixed(2);
  return unit ? `${number} ${unit}` : number;
}

export function targetOf({ atLeast, atMost }) {
  if (atLeast !== undefined) return `≥ ${atLeast}`;
  return atMost === undefined ? '' : `≤ ${atMost}`;
}
