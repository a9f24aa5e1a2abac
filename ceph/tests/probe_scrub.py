"""Says which pools' deep scrub finds a chunk whose bytes are wrong under a right checksum."""

from cluster import FOLDER, Pool
from layouts import EQUAL, ISA, KIB, Objects

KINDS = {
    "without overwrites": {"overwrites": False},
    "with overwrites": {},
    "on the optimised path": {"optimised": True, "overwrites": False},
}


def finds_a_change(cluster, options, kind):
    with Pool(cluster, options, **kind) as pool:
        Objects(pool, [48 * KIB])
        osd, wrong = pool.placement()["up"][1], FOLDER / "wrong"
        wrong.write_bytes(b"?" * 4 * KIB)
        cluster.kill([osd])
        pool.edit_store(osd, 1, "object0", "set-bytes", wrong)
        cluster.start([osd])
        pool.wait_until_clean()
        return pool.deep_scrub() > 0


def run_all(cluster):
    for name, kind in KINDS.items():
        found = finds_a_change(cluster, EQUAL.options, kind)
        assert found == finds_a_change(cluster, ISA, kind), f"{name}, isa differs"
        print(
            f"NOTE {name}, deep scrub {'finds' if found else 'misses'} a changed chunk, as with isa"
        )
