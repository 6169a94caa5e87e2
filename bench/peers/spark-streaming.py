"""Peer B: Spark Structured Streaming counts the tags of the tweets on a socket, and prints the top ten of each batch."""
import heapq
import json
import sys

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

port, checkpoints = sys.argv[1:]
spark = SparkSession.builder.getOrCreate()
counts = {}


def publish(changed, _batch_id):
    counts.update(changed.collect())
    top = heapq.nsmallest(10, counts.items(), key=lambda row: (-row[1], row[0]))
    print(json.dumps([{"hashtag": tag, "tweets": count} for tag, count in top]), flush=True)


lines = spark.readStream.format("socket").options(host="127.0.0.1", port=port).load()
tweets = lines.select(F.from_json("value", "entities STRUCT<hashtags: ARRAY<STRUCT<text: STRING>>>").alias("tweet"))
tags = tweets.select(F.explode(F.array_distinct(F.transform("tweet.entities.hashtags.text", F.lower))).alias("tag"))
query = tags.groupBy("tag").count().writeStream.outputMode("update").foreachBatch(publish)
query.option("checkpointLocation", checkpoints).trigger(processingTime="0 seconds").start().awaitTermination()
