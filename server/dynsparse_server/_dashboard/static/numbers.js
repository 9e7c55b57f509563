// Numbers as the page writes and orders them.

const formatter = (options) => new Intl.NumberFormat("en", options).format;
const plain = formatter({ maximumSignificantDigits: 6, maximumFractionDigits: 0, roundingPriority: "morePrecision" });

export const whole = formatter({ maximumFractionDigits: 0 });
export const rough = formatter({ maximumSignificantDigits: 3 });
export const short = formatter({ notation: "compact", maximumSignificantDigits: 3 });
export const percent = formatter({ style: "percent", maximumSignificantDigits: 3 });

export const inLabelOrder = new Intl.Collator("en", { numeric: true }).compare;

const signedPercent = formatter({ style: "percent", maximumFractionDigits: 2, signDisplay: "exceptZero" });

export function real(value) {
  const size = Math.abs(value);
  return size >= 1e13 || (size > 0 && size < 1e-4) ? value.toExponential(4) : plain(value);
}

/** How far a value lies from the exact one, as a share of that. */
export function difference(value, exact) {
  return signedPercent(value === exact ? 0 : value / exact - 1).replace("-", "−");
}

export function counted(count, one, many = `${one}s`) {
  return `${whole(count)} ${count === 1 ? one : many}`;
}
