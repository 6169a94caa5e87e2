// The oracle's order of values, and its conditions on them.

export function compare(a, b) {
  return typeof a === "string" ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : Math.sign(a - b);
}

const TESTS = {
  eq: (value, operand) => value === operand,
  ne: (value, operand) => value !== operand,
  in: (value, operand) => operand.includes(value),
  gt: (value, operand) => compare(value, operand) > 0,
  gte: (value, operand) => compare(value, operand) >= 0,
  lt: (value, operand) => compare(value, operand) < 0,
  lte: (value, operand) => compare(value, operand) <= 0,
  startsWith: (value, operand) => value.startsWith(operand),
  endsWith: (value, operand) => value.endsWith(operand),
  contains: (value, operand) => value.includes(operand),
};

const COMBINATIONS = {
  _and: (record, parts) => parts.every((part) => meets(record, part)),
  _or: (record, parts) => parts.some((part) => meets(record, part)),
  _not: (record, part) => !meets(record, part),
};

export function meets(record, where = {}) {
  return Object.entries(where).every(([name, condition]) => {
    if (name.startsWith("_")) return COMBINATIONS[name](record, condition);
    const values = [record[name] ?? []].flat().filter((value) => value !== null);
    return (values.length > 0 ? values : [null]).some((value) => passes(value, condition));
  });
}

function passes(value, { ignoreCase, isNull, ...tests }) {
  if (isNull !== undefined && (value === null) !== isNull) return false;
  const read = (text) => (!ignoreCase ? text : Array.isArray(text) ? text.map(read) : text.toUpperCase());
  return Object.entries(tests).every(([test, operand]) => value !== null && TESTS[test](read(value), read(operand)));
}

/** The parts that must all hold, each as a `where` of one key. */
export function partsOf({ _and = [], ...others }) {
  return [...Object.entries(others).map((entry) => Object.fromEntries([entry])), ..._and.flatMap(partsOf)];
}

export function namesIn(where) {
  return Object.entries(where).flatMap(([name, part]) =>
    name.startsWith("_") ? [part].flat().flatMap(namesIn) : name,
  );
}
