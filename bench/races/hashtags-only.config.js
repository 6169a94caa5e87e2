// The one view that peer A keeps.
import { tweetsStream } from "../../dist/presets/tweets/index.js";

const { fields, views } = tweetsStream;

export default {
  streams: { tweets: { ...tweetsStream, fields: { hashtags: fields.hashtags }, views: { hashtags: views.hashtags } } },
};
