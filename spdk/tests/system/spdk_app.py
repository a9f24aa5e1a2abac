"""Runs SPDK's stock programs with the module preloaded, and talks JSON-RPC to them."""

import json
import os
import signal
import socket
import subprocess
import time
from pathlib import Path

SPDK = Path(os.environ["SPDK_DIR"])
CPUS = (sorted(os.sched_getaffinity(0)) * 2)[:2]
PATIENCE = 180


class RpcError(Exception):
    pass


def program(name):
    for folder in ("build/bin", "build/examples", "test/bdev/bdevio", "bin"):
        if (SPDK / folder / name).is_file():
            return SPDK / folder / name
    raise SystemExit(f"{name} is not built in {SPDK}")


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def call(method, **params):
    return {"method": method, "params": params} if params else {"method": method}


class App:
    """One process, with all its files in `folder`. Leaving a `with` block checks its clean exit."""

    count = 0

    def __init__(self, folder, name, *args, config=(), reactors=2, first_cpu=0, module=None):
        App.count += 1
        stem = folder / f"{name}-{App.count}"
        self.address = stem.with_suffix(".sock")
        self.log = stem.with_suffix(".log")
        self.killed = False
        config_file = stem.with_suffix(".json")
        subsystem = {"subsystem": "bdev", "config": [*config, call("bdev_wait_for_examine")]}
        config_file.write_text(json.dumps({"subsystems": [subsystem]}))

        cores = ",".join(f"{i}@{CPUS[min(first_cpu + i, 1)]}" for i in range(reactors))
        command = [program(name), "--no-huge", "-s", 1024, "--no-pci", "--disable-cpumask-locks"]
        command += ["--num-trace-entries", 0, "-m", f"[{cores}]", "-r", self.address]
        command += ["--json", config_file, *args]
        libraries = [str(SPDK / "build/lib"), str(SPDK / "dpdk/build/lib")]
        libraries += filter(None, [os.environ.get("LD_LIBRARY_PATH")])
        env = {
            **os.environ,
            "LD_PRELOAD": module or os.environ["HIEREC_MODULE"],
            "LD_LIBRARY_PATH": ":".join(libraries),
            "RUNTIME_DIRECTORY": str(folder),
        }
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                list(map(str, command)), env=env, cwd=folder, stdout=log, stderr=log
            )

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        try:
            if kind is None and not self.killed:
                self.process.send_signal(signal.SIGTERM)
                self.wait()
        finally:
            self.kill()

    def wait(self):
        status = self.process.wait(PATIENCE)
        assert status == 0, f"{self.log.stem} ended with status {status}"
        return self.log.read_text()

    def kill(self):
        self.killed = True
        self.process.kill()
        self.process.wait()

    def connect(self):
        assert self.process.poll() is None, f"{self.log.stem} has ended"
        connection = socket.socket(socket.AF_UNIX)
        if connection.connect_ex(str(self.address)) == 0:
            connection.settimeout(PATIENCE)
            return connection
        connection.close()
        return None

    def send(self, method, **params):
        """Sends a call, and returns a function that waits for its result."""
        connection = wait_until(self.connect, "the RPC socket")
        connection.sendall(
            json.dumps({"jsonrpc": "2.0", "id": 1, **call(method, **params)}).encode()
        )

        def result():
            with connection, connection.makefile() as lines:
                line = lines.readline()
            assert line, f"{self.log.stem} did not answer {method}"
            answer = json.loads(line)
            if "error" in answer:
                raise RpcError(answer["error"]["message"])
            return answer["result"]

        return result

    def rpc(self, method, **params):
        return self.send(method, **params)()

    def refusal(self, method, **params):
        try:
            self.rpc(method, **params)
        except RpcError as error:
            return str(error)
        raise AssertionError(f"{method} accepted {params}")

    def iostat(self, key):
        return {bdev["name"]: bdev[key] for bdev in self.rpc("bdev_get_iostat")["bdevs"]}
