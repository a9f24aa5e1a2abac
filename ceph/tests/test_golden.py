"""What the OSDs store must be the chunks of golden.txt."""

from pathlib import Path

from cluster import FOLDER, Pool

REPEATS = 4096 // 8


def write(cluster, line, optimised):
    """Returns the pool, and what each OSD must hold. Parity repeats as the data does."""
    groups, parity_format, order, *chunks = line.split()
    options = [
        "plugin=hierec",
        f"groups={groups}",
        f"format={parity_format}",
        f"chunk-order={order}",
    ]
    pool = Pool(cluster, options, optimised)
    data = bytes((37 * i + i // 7 + 11) % 256 for i in range(8 * int(pool.profile["k"])))
    pool.io.write_full(
        "golden", b"".join(data[at : at + 8] * REPEATS for at in range(0, len(data), 8))
    )
    return pool, zip(pool.placement()["up"], chunks, strict=True)


def run_all(cluster):
    lines = Path(__file__).with_name("golden.txt").read_text().splitlines()
    equal, unequal, by_group = [line for line in lines if not line.startswith("#")][:3]
    cases = [(equal, False), (unequal, True), (by_group, False)]
    pools = [write(cluster, *case) for case in cases]
    osds = list(cluster.osds)
    cluster.kill(osds)
    for pool, stored in pools:
        for number, (osd, chunk) in enumerate(stored):
            copy = FOLDER / f"{pool.name}-{number}"
            pool.edit_store(osd, number, "golden", "get-bytes", copy)
            assert copy.read_bytes() == bytes.fromhex(chunk) * REPEATS, (pool.profile, number)
    cluster.start(osds)
    for pool, _ in pools:
        pool.delete()
    print("the OSDs store the golden chunks, in both orders and on both paths")
