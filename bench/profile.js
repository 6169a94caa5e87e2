const SHOWN = 10;
const PROFILER = "the profiler";

/** Runs the work, and prints where each of the server's threads spent the time: by package, or by Brackish's file. */
export async function profile(title, server, work) {
  await server.probe("startProfile");
  await work();
  for (const [thread, reply] of await server.probe("stopProfile")) {
    console.error(`  Profile of ${title}, ${thread} thread: ${sharesIn(reply.profile).join(", ")}`);
  }
}

function sharesIn({ nodes, samples: taken }) {
  const places = new Map();
  for (const { id, callFrame, children = [] } of nodes) {
    places.set(id, placeOf(callFrame) ?? places.get(id));
    for (const child of children) places.set(child, places.get(id));
  }
  const counts = new Map();
  const samples = taken.filter((id) => places.get(id) !== PROFILER);
  for (const id of samples) counts.set(places.get(id), (counts.get(places.get(id)) ?? 0) + 1);
  const largest = [...counts].sort(([, a], [, b]) => b - a).slice(0, SHOWN);
  return largest.map(([place, count]) => `${place} ${Math.round((100 * count) / samples.length)}%`);
}

/** Undefined for native code, which counts to its caller. */
function placeOf({ url, functionName }) {
  if (url.startsWith("node:inspector")) return PROFILER;
  if (url === "") return /^\(.+\)$/.exec(functionName)?.[0];
  if (url.startsWith("node:")) return "Node";
  return (/.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(url) ?? /\/(?:dist|bench)\/(.+)\.js$/.exec(url))?.[1] ?? url;
}
