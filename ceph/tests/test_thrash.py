import random
import subprocess
import time

import rbd
from cluster import FOLDER, Pool
from layouts import CASES, KIB, MIB

OPERATIONS = 10000
WEIGHTS = {
    "read": 100,
    "write": 100,
    "append": 30,
    "delete": 10,
    "snap_create": 3,
    "snap_remove": 3,
    "rollback": 3,
    "setattr": 5,
    "copy_from": 5,
}


def thrash(cluster, pool, optimised):
    """On the optimised path no write may pass a chunk that lacks its object: see probe_peering.py."""
    background = {"who": "osd", "name": "osd_async_recovery_min_cost"}
    if optimised:
        cluster.command("config set", **background, value=str(1 << 30))
    command = f"""ceph_test_rados --pool {pool.name} --no-omap --max-ops {OPERATIONS} --objects 50
        --max-in-flight 16 --size 200000 --min-stride-size 2000 --max-stride-size 40000""".split()
    command += [word for name, weight in WEIGHTS.items() for word in ("--op", name, weight)]
    with (FOLDER / "thrash.log").open("w") as log:
        test = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log)
    dice, kills = random.Random(2), 0
    while test.poll() is None:
        victims = dice.sample(pool.placement(dice.randrange(pool.pgs))["up"], 2)
        cluster.kill(victims)
        time.sleep(2)
        cluster.start(victims)
        kills += len(victims)
        if optimised:
            pool.wait_until_clean()
        else:
            time.sleep(3)
    assert test.returncode == 0, (FOLDER / "thrash.log").read_text()[-2000:]
    pool.wait_until_clean()
    cluster.command("config rm", **background)
    return kills


def image(cluster, pool):
    dice, data = random.Random(3), bytearray(16 * MIB)
    with cluster.client.open_ioctx("images") as images:
        rbd.RBD().create(images, pool.name, len(data), data_pool=pool.name)
        with rbd.Image(images, pool.name) as disk:
            for _ in range(200):
                size = dice.choice([512, 4 * KIB, 70 * KIB, MIB])
                at = dice.randrange(0, len(data) - size, 512)
                data[at : at + size] = dice.randbytes(size)
                disk.write(bytes(data[at : at + size]), at)
        victims = pool.placement()["up"][:2]
        cluster.kill(victims)
        with rbd.Image(images, pool.name) as disk:
            assert disk.read(0, len(data)) == data
        cluster.start(victims)


def run_all(cluster):
    cluster.command("osd pool create", pool="images", pg_num=1)
    cluster.command("osd pool set", pool="images", var="min_size", val="1")
    for case in CASES:
        with Pool(cluster, case.options, case.optimised, pgs=2) as pool:
            pool.set("min_size", len(pool.placement()["up"]) - 2)
            kills = thrash(cluster, pool, case.optimised)
            image(cluster, pool)
        print(f"{case}: {OPERATIONS} operations with {kills} kills; an RBD image reads back")
