import json

from cluster import Pool, wait_until
from layouts import CASES_AND_BY_GROUP, ISA, MIB, Objects

SIZES = [3 * MIB] * 4


def bytes_read(cluster):
    """From each OSD's store, for clients or for recovery."""
    counters = {osd: json.loads(cluster.ask(osd, "perf dump"))["bluestore"] for osd in cluster.osds}
    return {
        osd: own["buffer_hit_bytes"] + own["buffer_miss_bytes"] for osd, own in counters.items()
    }


def recover(cluster, pool, chunk):
    """Has a chunk rebuilt on another OSD, and returns the chunks that were read for it."""
    osds = pool.placement()["up"]
    cluster.kill([osds[chunk]])
    before = bytes_read(cluster)
    moved = pool.move([chunk])
    wait_until(lambda: pool.placement()["acting"] == moved, "the new placement")
    pool.wait_until_clean()
    after = bytes_read(cluster)
    cluster.start([osds[chunk]])
    share = sum(SIZES) / int(pool.profile["k"])
    return [
        number
        for number, osd in enumerate(osds)
        if number != chunk and after[osd] - before[osd] > share / 2
    ]


def check_parity(cluster, pool, objects):
    """With the first group's data gone as far as the code allows, every parity chunk of it is used."""
    victims = pool.placement()["up"][:3]
    cluster.kill(victims)
    objects.check()
    cluster.start(victims)
    pool.wait_until_clean()


def run_all(cluster):
    for case in CASES_AND_BY_GROUP:
        with Pool(cluster, case.options, case.optimised) as pool:
            objects = Objects(pool, SIZES)
            data = recover(cluster, pool, 1)
            assert data == [chunk for chunk in case.chunks(0) if chunk != 1], data
            parity = recover(cluster, pool, case.chunks(0)[-1])
            check_parity(cluster, pool, objects)
        print(f"{case}: a data chunk reads {data}, a parity chunk {len(parity)}")

    for options, expected in (
        (ISA, 12),
        (["plugin=lrc", "k=12", "m=2", "l=7"], 7),
    ):
        with Pool(cluster, options, overwrites=False) as pool:
            Objects(pool, SIZES)
            data = recover(cluster, pool, 1)
            assert len(data) == expected, data
        print(f"{' '.join(options)}: a data chunk reads {data}")
