"""ClickHouse inside this process, with a materialized view of hashtags. Each insert is synced, and repeats are kept."""

import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from chdb import session

SYNCED = "SETTINGS fsync_after_insert = 1, fsync_part_directory = 1"
TAGS = "JSONExtract(json, 'entities', 'hashtags', 'Array(Tuple(text String))')"
TABLES = [
    f"""CREATE TABLE events (json String, id String MATERIALIZED JSONExtractString(json, 'id_str'))
        ENGINE = MergeTree ORDER BY id {SYNCED}""",
    f"CREATE TABLE hashtags (hashtag String, tweets UInt32) ENGINE = SummingMergeTree ORDER BY hashtag {SYNCED}",
    f"""CREATE MATERIALIZED VIEW counting TO hashtags AS
        SELECT arrayJoin(arrayDistinct(arrayMap(tag -> lowerUTF8(normalizeUTF8NFC(tag.1)), {TAGS}))) AS hashtag,
               count() AS tweets
        FROM events GROUP BY hashtag""",
]
TOP_TEN = """SELECT hashtag, toUInt32(sum(tweets)) AS tweets FROM hashtags
             GROUP BY hashtag ORDER BY tweets DESC, hashtag LIMIT 10"""

database = session.Session(sys.argv[1])
one_at_a_time = threading.Lock()
for statement in TABLES:
    database.query(statement)


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"])).decode()
        with one_at_a_time:
            if self.path.startswith("/ingest/"):
                database.query("INSERT INTO events (json) FORMAT LineAsString\n" + body)
                nodes = []
            else:
                nodes = json.loads(database.query(TOP_TEN, "JSON").bytes())["data"]
        reply = json.dumps({"data": {"hashtags": {"nodes": nodes}}}).encode()
        self.send_response(200)
        self.send_header("content-length", str(len(reply)))
        self.end_headers()
        self.wfile.write(reply)

    def log_message(self, *_):
        pass


server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
print(f"http://127.0.0.1:{server.server_port}", flush=True)
server.serve_forever()
