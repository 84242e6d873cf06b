// Amounts stay text or BigInt from the wire to the screen. None is ever a float.

const TOKEN = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

// Each number becomes a string of its digits. Objects have no prototype, as an input may be
// named `constructor`.
export function parseExactly(json) {
  const quoted = json.replace(TOKEN, (token) => (token[0] === '"' ? token : `"${plain(token)}"`));
  return JSON.parse(quoted, (_, value) =>
    value && typeof value === "object" && !Array.isArray(value)
      ? Object.assign(Object.create(null), value)
      : value,
  );
}

function scaled(text) {
  const [digits, exponent = "0"] = text.toLowerCase().split("e");
  const [whole, fraction = ""] = digits.split(".");
  const places = fraction.length - Number(exponent);
  return [BigInt(whole + fraction) * 10n ** BigInt(Math.max(0, -places)), Math.max(0, places)];
}

function written(units, places) {
  const digits = (units < 0n ? -units : units).toString().padStart(places + 1, "0");
  const point = digits.length - places;
  return (units < 0n ? "-" : "") + digits.slice(0, point) + (places ? "." : "") + digits.slice(point);
}

const plain = (text) => written(...scaled(text));

export const grouped = (amount) => amount.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));

export function change(from, to) {
  const both = [scaled(from), scaled(to)];
  const places = Math.max(both[0][1], both[1][1]);
  const [before, after] = both.map(([units, own]) => units * 10n ** BigInt(places - own));
  return (after > before ? "+" : "") + grouped(written(after - before, places));
}
