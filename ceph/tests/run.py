"""Runs the tests in a real cluster: those named on the command line, or all."""

import shutil
import sys
import time

import benchmark
import probe_peering
import probe_scrub
import test_golden
import test_io
import test_mixed
import test_overlap
import test_profiles
import test_recovery
import test_retries
import test_thrash
import test_upgrade
from cluster import FOLDER, Cluster

TESTS = {
    "profiles": test_profiles.run_all,
    "golden": test_golden.run_all,
    "io": test_io.run_all,
    "overlap": test_overlap.run_all,
    "recovery": test_recovery.run_all,
    "retries": test_retries.run_all,
    "scrub": probe_scrub.run_all,
    "upgrade": test_upgrade.run_all,
    "thrash": test_thrash.run_all,
    "mixed": test_mixed.run_all,
    "peering": probe_peering.run_all,
}


def main(names):
    if unknown := set(names) - {*TESTS, "benchmark"}:
        sys.exit(f"no test named {', '.join(unknown)}: there are benchmark, {', '.join(TESTS)}")
    if "benchmark" in names:  # before the daemons take the cores
        benchmark.run_all()
    cluster = Cluster([8, 8, 4]) if set(names) & set(TESTS) else None
    for name in (name for name in TESTS if name in names):
        start = time.monotonic()
        try:
            TESTS[name](cluster)
        except BaseException:
            print(f"FAILED {name}: the logs are in {FOLDER} under the packages' root")
            raise
        print(f"== {name} passed in {time.monotonic() - start:.0f} s")
    shutil.rmtree(FOLDER, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ["benchmark", *TESTS])
