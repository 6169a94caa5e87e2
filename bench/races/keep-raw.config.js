import { tweetsStream } from "../../dist/presets/tweets/index.js";

export default { streams: { tweets: { ...tweetsStream, keepRaw: "PT1S" } } };
