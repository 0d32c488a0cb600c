"""Spark's own standalone master and workers, on 127.0.0.1."""

import contextlib
import itertools
import re
import subprocess
import sysconfig
import venv
from pathlib import Path

import psutil

from tests.deployment.tools import QUICK_JVM, wait_for


def python_without_the_package(folder):
    """An interpreter with every library of this one, except signedspark."""
    venv.create(folder, symlinks=True)
    (libraries,) = folder.glob("lib/python*/site-packages")
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "signedspark" not in entry.name:
            (libraries / entry.name).symlink_to(entry)
    return folder / "bin" / "python"


class Cluster(contextlib.ExitStack):
    """Leaving it ends every process that it started, and theirs."""

    def __init__(self, folder, spark_home, environment):
        super().__init__()
        self.folder, self.programs = folder, spark_home / "bin"
        self.environment = environment | {
            "SPARK_HOME": str(spark_home),
            "SPARK_LOCAL_IP": "127.0.0.1",  # the daemons' web pages bind to this too
            "SPARK_LOCAL_DIRS": str(folder),
            "SPARK_DAEMON_JAVA_OPTS": f"{QUICK_JVM} -Dspark.master.rest.enabled=false",
        }
        self.processes = {}

    def start_master(self):
        self._daemon("master", "master.Master")
        return self._logged("master", r"Starting Spark master at (spark://\S+)")[1]

    def start_workers(self, master, count):
        names = [f"worker-{number}" for number in range(count)]
        # Spark speculates only on another host, so this one goes by both of its names.
        for name, host in zip(names, itertools.cycle(["127.0.0.1", "localhost"])):
            room = ("--cores", "1", "--memory", "1g", "--work-dir", self.folder / name)
            self._daemon(name, "worker.Worker", *room, master, host=host)
        for name in names:
            self._logged(name, "Successfully registered with master")

    def start(self, name, program, *arguments, cwd=None):
        with (self.folder / f"{name}.log").open("w") as log:
            process = subprocess.Popen(
                [self.programs / program, *arguments],
                cwd=cwd or self.folder,
                env=self.environment,
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        self.callback(_end, process)
        self.processes[name] = process
        return process

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def family(self):
        """The processes that were started here, and all their descendants."""
        return [member for process in self.processes.values() for member in _family(process)]

    def _daemon(self, name, kind, *arguments, host="127.0.0.1"):
        address = ("--host", host, "--port", "0", "--webui-port", "0")
        self.start(name, "spark-class", f"org.apache.spark.deploy.{kind}", *address, *arguments)

    def _logged(self, name, pattern):
        def find():
            assert self.processes[name].poll() is None, self.log(name)
            return re.search(pattern, self.log(name))

        return wait_for(find, f"the {name}")


def _family(process):
    if process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(process.pid)
            return [parent, *parent.children(recursive=True)]
    return []


def _end(process):
    for member in _family(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()
