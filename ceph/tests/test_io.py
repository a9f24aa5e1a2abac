import time
from functools import partial

from cluster import Pool, log_of, wait_until
from layouts import CASES, CASES_AND_BY_GROUP, EQUAL, KIB, MIB, UNEQUAL, Objects

SIZES = [0, 1, 4095, 4097, 48 * KIB, 100001, MIB + 13, 5 * MIB + 511]


def check_waits_for(pool, objects, remedy):
    wait_until(lambda: (state := pool.query()["state"]) and "active" not in state, "I/O to stop")
    name, answers = "object6", []
    size = len(objects.contents[name])
    read = pool.io.aio_read(name, size, 0, lambda _, data: answers.append(data))
    time.sleep(2)
    assert not answers
    remedy()
    read.wait_for_complete_and_cb()
    assert answers == [objects.contents[name]]


def losses(cluster):
    with_deltas = [case._replace(deltas=True) for case in CASES if case.optimised]
    for case in CASES_AND_BY_GROUP + with_deltas:
        with Pool(cluster, case.options, case.optimised) as pool:
            objects = Objects(pool, SIZES)
            objects.check()
            objects.overwrite()
            objects.check()
            osds = pool.placement()["up"]
            *victims, one_more = [osds[chunk] for chunk in case.chunks(1)[: case.bound + 1]]
            for osd in victims:
                cluster.kill([osd])
                objects.check()
                objects.overwrite()
                objects.check()
            cluster.kill([one_more])
            check_waits_for(pool, objects, partial(cluster.start, [one_more]))
            cluster.start(victims)
            pool.wait_until_clean()

            cluster.kill(osds[:3])  # the recovered chunks are needed now, and another primary
            objects.check()
            objects.overwrite()
            cluster.start(osds[:3])
            pool.wait_until_clean()
            objects.check()
        print(
            f"{case}: right with up to {case.bound} OSDs of a group down, and after recovery; one more stops I/O"
        )


def below_min_size(cluster):
    with Pool(cluster, EQUAL.options) as pool:
        pool.set("min_size", 14)
        objects, victims = Objects(pool, SIZES), pool.placement()["up"][:3]
        cluster.kill(victims)
        check_waits_for(pool, objects, partial(pool.set, "min_size", 13))
        cluster.start(victims)
    print("with min_size 14, three losses stop reads until it is lowered")


def read_errors(cluster):
    """A disk fails a read that a local repair needs, and so Ceph asks for another plan."""
    for case in CASES:
        with Pool(cluster, case.options, case.optimised) as pool:
            objects = Objects(pool, SIZES[-3:])
            osds = pool.placement()["up"]
            cluster.kill([osds[1]])
            for name in objects.contents:
                pool.spoil(name, 2)
            objects.check()
            cluster.start([osds[1]])
        assert f"Error -5 reading object {pool.id}:" in log_of(osds[2])
    print("a read error during a local repair is mended from the other groups")


def changed_options(cluster):
    """A pool starts with appends only, as object gateways use it."""
    with Pool(cluster, UNEQUAL.options, overwrites=False) as pool:
        objects = Objects(pool, SIZES)
        for option in ("fast_read", "allow_ec_overwrites", "allow_ec_optimizations"):
            pool.set(option, "true")
            pool.wait_until_clean()
            victims = pool.placement()["up"][:3]
            cluster.kill(victims)
            objects.check()
            if option != "fast_read":
                objects.overwrite()
            cluster.start(victims)
            pool.wait_until_clean()
            objects.check()
    print("a pool keeps its objects through fast_read, overwrites and the optimised path")


def run_all(cluster):
    losses(cluster)
    below_min_size(cluster)
    read_errors(cluster)
    changed_options(cluster)
