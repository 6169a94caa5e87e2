export function percentile(values, percent) {
  return values.toSorted((a, b) => a - b)[Math.ceil((values.length * percent) / 100) - 1];
}

export function median(values) {
  return percentile(values, 50);
}

/**
 * The median of each measurement, after a round to warm up. They take turns, so that a slow spell of the machine
 * falls on all of them.
 */
export async function medians(rounds, ...measurements) {
  const results = measurements.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, measure] of measurements.entries()) results[index].push(await measure());
  }
  return results.map((values) => median(values.slice(1)));
}
