// Views on which a request can be made very large within every limit on a query's text.
const measures = { n: { op: "count" } };
const minute = { field: "at", grain: "minute" };

export default {
  streams: {
    visits: {
      fields: { at: { type: "time" }, page: { type: "string" }, site: { type: "string" } },
      views: {
        minutes: { dimensions: { minute }, measures },
        pages: { dimensions: { site: "site", page: "page" }, measures },
        sites: { dimensions: { site: "site" }, measures },
      },
    },
    uploads: { fields: {}, views: { uploadTotals: { measures } } },
  },
};
