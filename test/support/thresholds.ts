import { onTestFinished } from "vitest";
import { thresholds } from "../../runtime/thresholds.js";
import { dice } from "./random.js";

const USUAL = { ...thresholds };

/** Values that a test of a hundred rows passes many times. A new threshold goes last, so that seeds keep their mix. */
const TINY = {
  pageLength: [1, 60, 400],
  spillRows: [1, 3, 10],
  spillBlockRows: [1, 4],
  shortestChunk: [1, 2, 3],
  longestChunk: [1, 3, 8],
  rowsPerStep: [1, 3, 10],
  chunkLength: [1, 50, 400],
  heldLength: [100, 1000],
  sortedAtOnce: [1, 2, 5],
  pagesPerRead: [1, 2],
  keysPerLookup: [1, 4, 15],
  sketchKeysPerLookup: [1, 4],
  lookupPages: [0, 1],
  scanRows: [0, 10, 30],
  rowsPerMatch: [0, 1, 3],
  scanTimes: [1, 5],
  heldCopyLength: [1, 200],
  batchLeaders: [1, 2, 5],
  overlayLeaders: [1, 2, 5],
  spareLeaders: [0, 1, 3],
  leafRows: [1, 2, 4],
  historyRows: [0, 5],
  backlogRows: [1, 3],
  feedEvents: [2, 7],
  unstoredInBatch: [1, 5],
  unstoredInSpeed: [2, 5],
  recordPagesPerRead: [1, 2],
  recordsPerChunk: [1, 3],
  recordSearchLength: [1, 20],
  segmentRows: [10, 40],
  pageCacheLength: [1, 2000],
  onePassCacheLength: [1, 1000],
  sharedResults: [1, 8],
  sheetLength: [1, 600],
  tuplesAtOnce: [1, 3],
  joinedTuples: [1, 4],
  copyRowsPerPage: [20, 100],
};

/** Until the end of the test. */
export function setThresholds(values) {
  Object.assign(thresholds, values);
  onTestFinished(() => void Object.assign(thresholds, USUAL));
}

/** Makes most thresholds tiny, and leaves some as they are. Each seed thus takes another mix of paths. */
export function drawThresholds(seed) {
  const roll = dice(~seed);
  const drawn = Object.keys({ ...TINY, ...USUAL }).map((name) => {
    const tiny = roll.pick(TINY[name]); // Fails for a threshold that has no tiny values yet.
    return [name, roll.chance(0.75) ? tiny : USUAL[name]];
  });
  setThresholds(Object.fromEntries(drawn));
}
