import { viewAsBuilt } from "../layers/seam/generation.js";
import type { View } from "../model/definitions/model.js";
import type { Reading } from "../resolvers/reading.js";

/**
 * A subscription can outlive the upgrade of its view. This asks of the view as it is defined, at once, so that bad
 * arguments are refused at the start, and again for each reading that still has the former view.
 */
export function askedAsBuilt<Asked>(view: View, ask: (view: View) => Asked): [Asked, (reading: Reading) => Asked] {
  const asked = ask(view);
  const askedIn = ({ snapshot }: Reading): Asked => {
    const built = viewAsBuilt(snapshot.generation, view);
    return built === view ? asked : ask(built);
  };
  return [asked, askedIn];
}
