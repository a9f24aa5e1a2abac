"""Runs the tests in real SPDK: those named on the command line, or all."""

import shutil
import signal
import sys
import tempfile
from pathlib import Path

import test_admin
import test_config
import test_consumers
import test_corruption
import test_crash
import test_fabric
import test_faults
import test_growth
import test_io
import test_loss
import test_offload
import test_restart
import throughput

TESTS = {
    "io": ("bdevio and bdevperf's verify workload", test_io.run_all),
    "loss": ("Members removed, replaced and rebuilt under load", test_loss.run_all),
    "corruption": ("Garbage in the members' files", test_corruption.run_all),
    "restart": ("Restarts", test_restart.run_all),
    "crash": ("Crashes with losses, and bad blocks", test_crash.run_all),
    "fabric": ("Groups in separate targets, over NVMe-oF TCP", test_fabric.run_all),
    "faults": ("Faults that come together", test_faults.run_all),
    "offload": ("Targets that decode their own groups", test_offload.run_all),
    "growth": ("Groups that are added", test_growth.run_all),
    "consumers": ("Unmap, logical volumes and resets", test_consumers.run_all),
    "config": ("Saved configurations, kept arrays and the manual", test_config.run_all),
    "throughput": ("Throughput beside raid0 and raid5f, and small writes", throughput.run_all),
    "admin": ("Refusals, rpc.py, scarce buffers and stops at awkward times", test_admin.run_all),
}


def main(names):
    if unknown := set(names) - set(TESTS):
        sys.exit(f"no test named {', '.join(unknown)}: there are {', '.join(TESTS)}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that SPDK is ended too
    sys.stdout.reconfigure(line_buffering=True)
    for name in names:
        title, test = TESTS[name]
        print(f"== {title}")
        folder = Path(tempfile.mkdtemp(prefix="hierec-"))
        try:
            test(folder)
        except BaseException:
            print(f"FAILED {name}: SPDK's logs are in {folder}")
            raise
        shutil.rmtree(folder)
    print(f"passed: {', '.join(names)}")


if __name__ == "__main__":
    main(sys.argv[1:] or list(TESTS))
