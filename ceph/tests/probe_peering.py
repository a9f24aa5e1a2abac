"""Says whether this Ceph has a fault of 20.2.4's optimised path. It uses isa, and may end OSDs.

A chunk lacks an object, and misses the log entry of a partial write to it that leaves that chunk
alone. Peering then finds two versions in which the object is needed, and asserts.
"""

import time

from cluster import Aborted, Pool

ASSERTION = "unexpected need for missing item"


def run_all(cluster):
    """Returns the assertions that failed."""
    pool = Pool(cluster, ["plugin=isa", "k=4", "m=3"], optimised=True)
    data, parity = (pool.placement()["up"][chunk] for chunk in (2, 5))
    cluster.command("osd set", key="norecover")
    cluster.kill([data, parity])
    for number in range(300):  # enough that Ceph recovers the chunk in the background
        pool.io.write_full(f"object{number % 150}", bytes(65536))
    cluster.start([data])
    time.sleep(3)
    assert data not in pool.placement()["acting"], "it does not recover in the background"
    pool.io.write_full("object0", bytes(65536))
    cluster.kill([data])
    pool.io.write("object0", b"x" * 4096, 0)
    time.sleep(1)
    try:
        cluster.start([data, parity])
        cluster.command("osd unset", key="norecover")
        pool.wait_until_clean()
    except Aborted as error:
        assert any(ASSERTION in cause for cause in error.causes), error
        print(f"NOTE with isa, this Ceph's OSDs abort in peering: '{ASSERTION}'")
        pool.abandon()
        return error.causes
    pool.delete()
    print("this Ceph peers after a partial write that a recovering chunk has missed")
    return set()
