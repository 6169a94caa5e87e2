/**
 * The sizes at which the code takes another path: where a page ends, when rows spill, when DuckDB takes over. They set
 * speed and memory, and no answer may depend on one.
 *
 * Only tests change them. They draw tiny values, so that a few rows take the paths of millions. So read a threshold
 * where it is used, and never into a constant.
 */
export const thresholds = {
  /** A run's page ends at about this much JSON: large enough to need few writes, small enough to read for one key. */
  pageLength: 64_000,
  /** With this many rows in memory, a sort by rank puts them on the disk, in blocks of `spillBlockRows`. */
  spillRows: 100_000,
  spillBlockRows: 1000,
  /** Most reads want only a few rows, so the chunks of a sorted sequence start short and grow. */
  shortestChunk: 32,
  longestChunk: 1024,
  /** How many rows are read, compared or written in one step of a long pass. */
  rowsPerStep: 1000,
  /** However few its rows or events, a chunk ends at about this much text. */
  chunkLength: 4_000_000,
  /** However few its rows or records, a sort by rank or a record index stores them at this much text. */
  heldLength: 32_000_000,
  /** So many items are sorted with no pause. */
  sortedAtOnce: 256,
  /** So many of DuckDB's tuples are made with no pause. From so many on, SQLite joins its own into one text. */
  tuplesAtOnce: 512,
  joinedTuples: 100,
  /** How many pages a lookup reads at once. */
  pagesPerRead: 16,
  /** Many, since a lookup in a copy costs much the same for any number. Sketches are large, and are read from pages. */
  keysPerLookup: 50_000,
  sketchKeysPerLookup: 2000,

  /** A lookup of up to this many pages never reads the run's copy, and a run of no more gets none in advance. */
  lookupPages: 4,
  /** DuckDB goes through about so many rows of a copy in the time that it takes to read one page. */
  copyRowsPerPage: 20_000,
  /** JavaScript reads a view of fewer rows faster than DuckDB. */
  scanRows: 50_000,
  /** In a stored order, a walk goes on for as long as one row in so many matches. Then DuckDB takes over. */
  rowsPerMatch: 200,
  /** With more stored times than this, JavaScript would take longer to put them in buckets than DuckDB saves. */
  scanTimes: 200_000,
  /** A copy's lines are held back until they are this long, so a run that gets no copy seldom touches the disk. */
  heldCopyLength: 400_000,

  /** So many of a batch view's first rows by rank are merged once for all queries. */
  batchLeaders: 32,
  /** So many rows of an overlay are kept by rank. Most readers want far fewer, and most changes are further down. */
  overlayLeaders: 256,
  /** A ranking by a comparison keeps so many rows beyond the page, to take the places of those that fall. */
  spareLeaders: 100,
  /** A change to an overlay copies each leaf that it touches, and the list of all leaves. This keeps both short. */
  leafRows: 32,
  /** An overlay's history may have this many rows beyond two for each key, before it is netted. */
  historyRows: 100_000,
  /** A backlog of deltas is divided by its dimensions until the parts are no longer than this. */
  backlogRows: 2000,

  /** How many events are read from a feed at a time. */
  feedEvents: 2000,
  /** With this many changed records in memory, a refresh stores them as a run, and a lane writer moves them out. */
  unstoredInBatch: 250_000,
  unstoredInSpeed: 400_000,
  /** How many pages of the record index a lookup reads at once, and how many entries are merged in one step. */
  recordPagesPerRead: 256,
  recordsPerChunk: 2000,
  /** In so few characters of a page of records, searching is faster than halving. */
  recordSearchLength: 400,
  /** With this many rows, a segment of a young archive is full. */
  segmentRows: 250_000,

  /** In characters of JSON, for queries and for one pass through a view. Parsed rows take about five times as much. */
  pageCacheLength: 24_000_000,
  onePassCacheLength: 2_000_000,
  /** How many results are kept for other requests to use. */
  sharedResults: 10_000,
  /** A document of an alert's state splits at this much JSON, since each change writes it whole. */
  sheetLength: 100_000,
};
