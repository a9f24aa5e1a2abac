"""Profiles and pools that release 1.1's plugin has made, through a rolling upgrade to this one."""

from pathlib import Path

from cluster import FOLDER, Pool, Refused
from layouts import EQUAL, KIB, MIB, UNEQUAL, Objects

RELEASED = Path("/opt/hierec-1.1/libec_hierec.so")
SIZES = [1, 8 * KIB, 100001, MIB + 13]
# No new rule may be like this one.
FATAL_RACKS = [
    "plugin=hierec",
    "groups=4+2",
    "crush-failure-domain=rack",
    "crush-osds-per-failure-domain=3",
    "crush-num-failure-domains=2",
]
POOLS = [
    (EQUAL.options, False),
    (EQUAL.options, True),
    ([*UNEQUAL.options, "format=1", "parity-deltas=true"], True),
    (["plugin=hierec", "groups=2x6,2,1", "crush-group-buckets=rack0,rack1"], False),
    (FATAL_RACKS, False),
]


def released_options():
    folder = FOLDER / "released"
    folder.mkdir()
    for plugin in Path("/usr/lib").glob("*/ceph/erasure-code/*.so"):
        (folder / plugin.name).symlink_to(RELEASED if plugin.name == RELEASED.name else plugin)
    return ["--erasure-code-dir", folder]


def restart_monitor(cluster):
    cluster.monitor.terminate()
    cluster.monitor.wait()
    cluster.start_monitor()


def count_released(cluster):
    daemons = [cluster.monitor, *cluster.osds.values()]
    return sum(str(RELEASED) in Path(f"/proc/{own.pid}/maps").read_text() for own in daemons)


def use(stored):
    for objects in stored:
        objects.check()
        objects.overwrite()


def run_all(cluster):
    if not RELEASED.exists():
        print("SKIPPED the upgrade from release 1.1: building it needs the project's git history")
        return
    osds = list(cluster.osds)
    cluster.kill(osds)
    cluster.daemon_options = released_options()
    restart_monitor(cluster)
    cluster.start(osds)
    pools = [Pool(cluster, *own) for own in POOLS]
    stored = [Objects(pool, SIZES) for pool in pools]
    use(stored)
    assert count_released(cluster) > 16, "the daemons do not run release 1.1"

    cluster.daemon_options = []
    restart_monitor(cluster)
    for first in range(0, len(osds), 2):
        cluster.kill(osds[first : first + 2])
        use(stored)
        cluster.start(osds[first : first + 2])
        for pool in pools:
            pool.wait_until_clean()
    assert count_released(cluster) == 0

    for pool, objects, (options, _) in zip(pools, stored, POOLS):
        objects.check()
        assert pool.deep_scrub() == 0
        assert cluster.set_profile(pool.name, *options) == pool.profile
    try:
        cluster.command("osd crush rule create-erasure", name="fatal", profile=pools[-1].name)
        raise AssertionError("a new rule took a fatal placement")
    except Refused as error:
        assert "largest safe number" in str(error), error
    pools[0].set("allow_ec_optimizations", "true")
    use(stored)
    for pool, objects in zip(pools, stored):
        objects.check()
        pool.delete()
    print(f"{len(pools)} pools of release 1.1, on both paths, work during and after the upgrade")
