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
};

export function meets(record, where = {}) {
  return Object.entries(where).every(([name, condition]) => {
    const values = [record[name] ?? []].flat().filter((value) => value !== null);
    return (values.length > 0 ? values : [null]).some((value) =>
      Object.entries(condition).every(([test, operand]) =>
        test === "isNull" ? (value === null) === operand : value !== null && TESTS[test](value, operand),
      ),
    );
  });
}
