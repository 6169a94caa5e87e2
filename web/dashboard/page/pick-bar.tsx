import { useAddress } from "../address.js";
import { formatKey, titleOf } from "../format.js";
import { picksAcross, unpick } from "../questions/picks.js";
import type { View } from "../service/catalog.js";

/** What the views of one stream are filtered by. A click takes a filter away. */
export function PickBar({ views }: { views: readonly View[] }) {
  const picks = picksAcross(useAddress(), views);
  if (picks.length === 0) return null;
  return (
    <div className="picks" role="group" aria-label="Filters">
      {picks.map(({ view, dimension, value }) => (
        <button key={dimension.name} title="Remove this filter" onClick={() => unpick(view, dimension)}>
          {titleOf(dimension.name)}: <bdi>{formatKey(value, dimension)}</bdi>
        </button>
      ))}
    </div>
  );
}
