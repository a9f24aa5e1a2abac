"""Small writes that overlap in time, to one stripe of a degraded pool.

A primary writes its own chunk at once, but reads it through its queue, as it does the others. So a
read that is sent just before a write finds that one chunk new and all others old, and a chunk that is
decoded from them is wrong. Only a write by parity delta leads there: any other leaves its whole stripe
in the primary's cache, and the next write need not read it.
"""

import random

from cluster import Pool
from layouts import EQUAL, ISA, KIB, UNEQUAL, Objects

OBJECTS, ROUNDS, DEPTH = 12, 100, 16


def wrong_stripes(cluster, options):
    with Pool(cluster, options, optimised=True) as pool:
        width = int(pool.profile["k"]) * 4 * KIB
        objects, dice = Objects(pool, [ROUNDS * width] * OBJECTS), random.Random(4)
        first = pool.placement()["up"][:1]
        cluster.kill(first)
        for stripe in range(ROUNDS):
            names, writes = [*objects.contents] * 2, []
            dice.shuffle(names)
            for name in names:
                at, new = stripe * width + dice.randrange(1, 6) * 4 * KIB, dice.randbytes(4 * KIB)
                objects.contents[name][at : at + len(new)] = new
                writes.append(pool.io.aio_write(name, new, at))
                if len(writes) > DEPTH:
                    writes[-DEPTH].wait_for_complete()
            for write in writes:
                write.wait_for_complete_and_cb()
                assert write.get_return_value() == 0
        wrong = 0
        for name, data in objects.contents.items():
            stored = pool.io.read(name, len(data))
            wrong += sum(
                stored[at : at + width] != data[at : at + width]
                for at in range(0, len(data), width)
            )
        cluster.start(first)
    return wrong


def choose_deltas(cluster, mode):
    for osd in cluster.osds:
        cluster.ask(osd, "config set", var="ec_pdw_write_mode", val=[mode])


def run_all(cluster):
    for case in (EQUAL, UNEQUAL):
        assert wrong_stripes(cluster, case.options) == 0
    print("overlapping writes to a degraded pool are right")

    never, by_cost = "1", "0"
    choose_deltas(cluster, never)
    assert wrong_stripes(cluster, ISA) == 0
    choose_deltas(cluster, by_cost)
    for name, options in (("isa", ISA), ("hierec", EQUAL._replace(deltas=True).options)):
        wrong = wrong_stripes(cluster, options)
        print(f"NOTE with parity deltas, {name} has {wrong} of {OBJECTS * ROUNDS} stripes wrong")
