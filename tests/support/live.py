"""Real `tcqlab` processes on loopback, which end with the block that started them."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress

import httpx
import psutil

PATIENCE_S = 120


def wait_for(condition, seconds=PATIENCE_S):
    """The first truthy value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s in vain"
        time.sleep(0.03)
    return value


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def started(command, by=None):
    """The processes of a command under a process, or this one. A fork differs only in name."""
    found = []
    for child in psutil.Process(by).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            forked_as = child.name().partition("tcqlab ")[2]
            if [command] == ([forked_as] if forked_as else child.cmdline()[4:5]):
                found.append(child)
    return found


def assert_gone(processes):
    wait_for(lambda: all(map(has_ended, processes)), seconds=20)


class Process(subprocess.Popen):
    def log(self):
        """What it has written to stderr."""
        return os.pread(self.log_file.fileno(), 2**20, 0).decode()

    def address(self):
        def announced():
            match = re.search(r"Station at (\S+) ", self.log())
            assert match or self.poll() is None, self.log()
            return match

        return wait_for(announced)[1]

    def summary(self):
        """Wait for it to end well, and read its --json."""
        output = self.communicate(timeout=PATIENCE_S)[0]
        assert self.returncode == 0, self.log()
        return json.loads(output)


@contextmanager
def command(*arguments, env=None, path=(), first="", **options):
    """`tcqlab`, with more variables in `env`, more folders in `path`, and Python to run `first`."""
    start = ["-c", f"{first}\nfrom tcqlab.cli import main; main()"] if first else ["-m", "tcqlab"]
    path = os.pathsep.join(map(str, filter(None, [*path, os.environ.get("PYTHONPATH")])))
    with tempfile.TemporaryFile() as log:
        process = Process(
            [sys.executable, "-P", *start, *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=log,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": path, **(env or {})},
            **options,
        )
        process.log_file = log
        with process:
            try:
                yield process
            finally:
                process.kill()


class Station:
    def __init__(self, process, client):
        self.process, self.client, self.url = process, client, str(client.base_url)

    def get(self, path, **query):
        return self.client.get(path, params=query or None).raise_for_status().json()

    def wait_until_finished(self):
        wait_for(lambda: self.get("/v1/clock")["state"] == "finished")
        return self.get("/v1/summary")

    def wait_intervals(self, count):
        target = self.get("/v1/clock")["interval"] + count
        wait_for(lambda: self.get("/v1/clock")["interval"] >= target)


@contextmanager
def station(*flags, env=None, **options):
    """`tcqlab bs` on a free port, unless the flags name one."""
    with (
        command("bs", "--port", 0, "--json", *flags, env=env, **options) as process,
        httpx.Client(base_url=process.address(), trust_env=False, timeout=60) as client,
    ):
        yield Station(process, client)


def handset(url, *flags, **options):
    return command("ue", "--url", url, *flags, **options)
