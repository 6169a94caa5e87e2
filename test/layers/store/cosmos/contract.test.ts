import { setTimeout as sleep } from "node:timers/promises";
import { describe } from "vitest";
import { cosmosSettings } from "../../../../layers/store/cosmos/settings.js";
import { localCosmos, openStore, throwawayDatabase } from "../../../support/cosmos.js";
import { storeContract } from "../contract.js";

async function opened(settings, elapse) {
  const reopen = () => openStore(settings, ["a", "b", "other", { name: "records", mutable: {} }]);
  return { store: await reopen(), reopen, elapse };
}

describe.each([1, 3])("the Cosmos DB store, on the local gateway with %i ranges", (ranges) => {
  storeContract(async () => {
    const { gateway, settings } = await localCosmos({ ranges });
    return opened(settings, (seconds) => gateway.elapse(seconds));
  });
});

// Creating a throwaway database takes a key, and without one the credential chain would be tried.
describe.runIf(process.env.COSMOS_ENDPOINT && process.env.COSMOS_KEY)("the Cosmos DB store, at COSMOS_ENDPOINT", () => {
  storeContract(() => opened(throwawayDatabase(cosmosSettings(process.env)), (seconds) => sleep(seconds * 1000)));
});
