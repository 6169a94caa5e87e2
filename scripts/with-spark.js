// `node scripts/with-spark.js COMMAND…` runs a command with the Spark that Brackish is tested on first on PATH.
// That Spark is installed once, into the user's cache folder. It needs Python 3.9 or later and Java 17 or 21.
import { delimiter } from "node:path";
import { binFolderOf, run } from "./python.js";

// test/spark/pom.xml names the Hadoop that this version comes with.
const VERSION = "4.0.1";

const env = { ...process.env, PATH: binFolderOf("spark", "pyspark", VERSION) + delimiter + process.env.PATH };
// Another installation's settings could send the jobs to a real cluster's storage.
for (const name of ["SPARK_HOME", "SPARK_CONF_DIR", "HADOOP_CONF_DIR"]) delete env[name];
run(process.argv.slice(2), env);
