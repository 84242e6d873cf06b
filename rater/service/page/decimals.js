// Exact amounts of money, from the service's JSON to the screen.
//
// JSON.parse would turn 194.00 into a float, which drops its last zeros and cannot hold every
// premium. So an amount stays a string of digits, and is a BigInt only while it is subtracted.

// A JSON string or a JSON number. Strings are matched so that digits inside them are passed over.
const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

/**
 * Parse JSON with each number as a string of its digits: {"bi": 194.00} gives {bi: "194.00"}.
 * The objects have no prototype, since an input may be named `constructor`.
 */
export function parseExactly(json) {
  const quoted = json.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') ? token : `"${toText(fromText(token))}"`,
  );
  return JSON.parse(quoted, (_, value) => {
    const isObject = value && typeof value === "object" && !Array.isArray(value);
    return isObject ? Object.assign(Object.create(null), value) : value;
  });
}

/** Put commas between an amount's thousands: "1234567.80" gives "1,234,567.80". */
export function withCommas(amount) {
  // The first run of digits is the whole part. A comma goes where whole groups of three follow.
  return amount.replace(/\d+/, (digits) => digits.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** Write the change from one amount to another, with its sign: "194" to "1200.5" is "+1,006.5". */
export function change(from, to) {
  const before = fromText(from);
  const after = fromText(to);
  const places = Math.max(before.places, after.places);
  const units = unitsAt(after, places) - unitsAt(before, places);
  const sign = units > 0n ? "+" : "";
  return sign + withCommas(toText({ units, places }));
}

/** Read a number as whole units of its last place: "1.50" gives {units: 150n, places: 2}. */
function fromText(text) {
  const [digits, exponent = "0"] = text.toLowerCase().split("e");
  const [whole, fraction = ""] = digits.split(".");
  const number = { units: BigInt(whole + fraction), places: fraction.length - Number(exponent) };
  // A number such as 1E+3 would have fewer than no places.
  return number.places < 0 ? { units: unitsAt(number, 0), places: 0 } : number;
}

/** Write a number in plain digits, with no exponent: {units: -5n, places: 2} gives "-0.05". */
function toText({ units, places }) {
  const sign = units < 0n ? "-" : "";
  const digits = (units < 0n ? -units : units).toString().padStart(places + 1, "0");
  if (!places) return sign + digits;
  return `${sign}${digits.slice(0, -places)}.${digits.slice(-places)}`;
}

/** Return a number's units if it had that many places, which must be no fewer than it has. */
function unitsAt(number, places) {
  return number.units * 10n ** BigInt(places - number.places);
}
