"""Runs the SQL of a plan, and reports how far it has come. plan.ts describes both files."""

import json
import sys
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

from pyspark.sql import SparkSession

spark = SparkSession.builder.getOrCreate()
java = spark._jvm
tracker = spark.sparkContext.statusTracker()
plan_path, report_path = map(java.org.apache.hadoop.fs.Path, sys.argv[1:])
files = plan_path.getFileSystem(spark._jsc.hadoopConfiguration())
report = {"version": spark.version, "records": {}, "stages": []}


def compute(view):
    # YARN starts a failed driver again, which then finds the first attempt's output.
    spark.sql(view["sql"]).write.parquet(view["output"], mode="overwrite", compression="snappy")
    return spark.read.schema("_slot_of INT").parquet(view["outputGlob"]).count()


def send_report():
    stream = files.create(report_path, True)
    stream.write(json.dumps(report).encode())
    stream.close()


def run(plan):
    for name, value in plan["settings"].items():
        spark.conf.set(name, value)
    for name, globs in plan["tables"].items():
        spark.read.parquet(*globs).createTempView(name)
    futures = {view["name"]: pool.submit(compute, view) for view in plan["views"]}
    while len(report["records"]) < len(futures):
        wait(futures.values(), timeout=1, return_when=FIRST_EXCEPTION)
        if not files.exists(plan_path):
            raise RuntimeError("The plan is gone, so its refresh has ended")
        stages = filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds()))
        report["stages"] = [{"id": s.stageId, "done": s.numCompletedTasks, "tasks": s.numTasks} for s in stages]
        report["records"] = {name: future.result() for name, future in futures.items() if future.done()}
        send_report()


pool = ThreadPoolExecutor(4)
try:
    run(json.loads(java.org.apache.commons.io.IOUtils.toString(files.open(plan_path), "UTF-8")))
except Exception as error:
    # In cluster mode, what the driver prints stays in the cluster.
    report["error"] = str(error)
    send_report()
    raise
finally:
    spark.stop()
