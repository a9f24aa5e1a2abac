"""Reads and recoveries in which Ceph aborts unless the plugin chooses its chunks with care."""

from itertools import product
from typing import NamedTuple

from cluster import Pool
from layouts import EQUAL, KIB, Objects

GROUP = EQUAL.chunks(0)
ALL = list(range(16))
LOWEST_OSD = "of those that move, the chunk on the lowest OSD"


class Trouble(NamedTuple):
    size: int
    down: tuple = ()
    spoilt: tuple = ()
    moved: tuple = ()


TROUBLES = [
    Trouble(30 * KIB, moved=ALL),
    Trouble(4096 * KIB, moved=[*range(8), 12, 13, 14, 15]),
    Trouble(192 * KIB, down=[1], spoilt=[9]),
    Trouble(8 * KIB, down=[1], spoilt=[13], moved=[1]),
    Trouble(8 * KIB, down=[1], spoilt=[0, 14], moved=[1]),
    Trouble(8 * KIB, down=[0], spoilt=[12, 14], moved=[0]),
    Trouble(4 * KIB, spoilt=[0], moved=[0, 12]),
    Trouble(4 * KIB, spoilt=[0], moved=ALL),
    Trouble(100 * KIB, spoilt=[LOWEST_OSD], moved=GROUP),
]


def check_ranges(objects):
    """Reads that span two stripes want another range of each chunk."""
    data = objects.contents["object0"]
    for at, size in product(range(0, min(len(data), 48 * KIB), 4 * KIB), (4 * KIB, 56 * KIB)):
        assert objects.pool.io.read("object0", size, at) == data[at : at + size], (at, size)


def survive(cluster, case, trouble, backfill):
    with Pool(cluster, case.options, case.optimised) as pool:
        objects, osds = Objects(pool, [trouble.size]), pool.placement()["up"]
        if backfill:
            pool.trim_log()
        for chunk in trouble.spoilt:
            lowest = min(trouble.moved, key=osds.__getitem__, default=None)
            pool.spoil("object0", lowest if chunk == LOWEST_OSD else chunk)
        down = [osds[chunk] for chunk in trouble.down]
        if down:
            cluster.kill(down)
        check_ranges(objects)
        if trouble.moved:
            pool.move(trouble.moved)
            pool.wait_until_clean()
            check_ranges(objects)
        cluster.start(down)


def run_all(cluster):
    with cluster.short_logs():
        for case in (EQUAL, EQUAL._replace(optimised=True)):
            for trouble, backfill in product(TROUBLES, (False, True)):
                survive(cluster, case, trouble, backfill)
            print(f"{case}: {len(TROUBLES)} troubles are survived, by the log and by backfill")
