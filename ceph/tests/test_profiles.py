from cluster import Pool, Refused, run
from layouts import EQUAL, KIB, MIB, UNEQUAL, Objects


def refusal(action):
    try:
        action()
    except Refused as error:
        return str(error)
    raise AssertionError("it was accepted")


def profiles(cluster):
    command = ["ceph", "osd", "erasure-code-profile", "set", "typed"]
    run(*command, "plugin=hierec", "groups=2 X (6, 2, 1)")
    profile = cluster.command("osd erasure-code-profile get", name="typed")
    assert [profile[key] for key in ("groups", "format", "k", "m")] == ["2x6,2,1", "2", "12", "4"]
    # Ceph's command line takes only ASCII, but its monitors take more.
    assert cluster.set_profile("copied", "plugin=hierec", "groups=2×(6,2,1)") == profile
    for options, words in (
        ([], "groups is missing"),
        (["groups=6,2"], "malformed"),
        (["groups=6,2,2"], "coupling"),
        (["groups=99x6,2,1"], "127 chunks"),
        (["groups=6,2,1", "4,2,1"], "quotes"),
        (["groups=2x6,2,1", "k=6"], "k=12"),
        (["groups=2x6,2,1", "format=3"], "format=3"),
        (["groups=2x6,2,1", "parity-deltas=maybe"], "true or false"),
        (["groups=2x6,2,1", "stripe_unit=100"], "stripe_unit"),
        (["groups=2x6,2,1", "crush-num-failure-domains=many"], "crush-num-failure-domains"),
        ([f"groups={UNEQUAL.text}", "crush-locality=rack"], "crush-group-buckets"),
    ):
        message = refusal(lambda own=options: cluster.set_profile("bad", "plugin=hierec", *own))
        assert words in message, message
    for option, words in (
        ("crush-locality=shelf", "no type shelf"),
        ("crush-locality=host", "must be above"),
        ("crush-group-buckets=rack0,nowhere", "no bucket nowhere"),
        ("crush-group-buckets=rack0,default", "both hold osd.0"),
    ):
        message = refusal(
            lambda own=option: Pool(cluster, ["plugin=hierec", "groups=2x6,2,1", own])
        )
        assert words in message, message
    cluster.check_daemons()
    print(
        "profiles are taken as people type them, and a bad one gets a message that names the cause"
    )


def shared_hosts(cluster):
    """A second root holds 18 of the OSDs once more, in hosts of three."""
    for osd in range(18):
        cluster.command(
            "osd crush add", id=osd, weight=1.0, args=[f"host=of3-{osd // 3}", "root=of3"]
        )

    def options(each, hosts):
        sharing = [f"crush-osds-per-failure-domain={each}", f"crush-num-failure-domains={hosts}"]
        return [*EQUAL.options, "crush-root=of3", *sharing]

    message = refusal(lambda: Pool(cluster, options(4, 4)))
    assert "largest safe number for these groups is 3" in message, message
    message = refusal(lambda: Pool(cluster, options(3, 4)))
    assert "give crush-num-failure-domains=6" in message, message
    with Pool(cluster, options(3, 6), pgs=8) as pool:
        objects = Objects(pool, [100 * KIB] * 32)
        for pg in range(pool.pgs):  # the plugin's check relies on this of CRUSH
            osds = pool.placement(pg)["up"]
            assert len({(osd // 3, chunk // 3) for chunk, osd in enumerate(osds)}) == 6, osds
        for host in range(6):
            osds = range(3 * host, 3 * host + 3)
            cluster.kill(osds)
            objects.check()
            cluster.start(osds)
            pool.wait_until_clean()
    print("four chunks to a host are refused; with three, the loss of any host is survived")


def racks_of_groups(cluster, pool, case, pg):
    osds = pool.placement(pg)["up"]
    groups = [
        {cluster.rack_of[osds[chunk]] for chunk in case.chunks(own)}
        for own in range(len(case.groups))
    ]
    assert all(len(racks) == 1 for racks in groups) and len(set.union(*groups)) == len(groups), osds
    assert len(set(osds)) == len(osds), osds
    return tuple(racks.pop() for racks in groups)


def check_racks(cluster, case, options):
    with Pool(
        cluster, ["plugin=hierec", f"groups={case.text}", *options], case.optimised, pgs=8
    ) as pool:
        assert pool.profile["chunk-order"] == case.order
        Objects(pool, [MIB] * 8).check()
        seen = {racks_of_groups(cluster, pool, case, pg) for pg in range(8)}
        if case.order == "by-group":
            assert "not currently supported" in refusal(
                lambda: pool.set("allow_ec_optimizations", "true")
            )
    print(f"{case}, {options[0]}: each group lies in one rack, as {sorted(seen)}")


def split_racks(cluster, case, racks):
    """Moves each rack's hosts into one bucket for its group's parity and one for the data."""
    for rack, (_, parity, _) in zip(racks, case.groups):
        hosts = [f"host{osd}" for osd, own in enumerate(cluster.rack_of) if own == rack]
        for number, host in enumerate(hosts):
            half = f"{rack}-{'parity' if number < parity else 'data'}"
            cluster.command("osd crush move", name=host, args=[f"chassis={half}", f"rack={rack}"])
    return [
        f"crush-{key}-buckets=" + ",".join(f"{rack}-{half}" for rack in racks)
        for key, half in (("group", "data"), ("parity", "parity"))
    ]


def locality(cluster):
    """The third rack is too small for a group of eight, so those pools have a root without it."""
    cluster.command("osd crush add-bucket", name="large", type="root")
    for rack in ("rack0", "rack1"):
        cluster.command("osd crush link", name=rack, args=["root=large"])
    any_rack = ["crush-locality=rack", "crush-root=large", "crush-device-class=ssd"]
    check_racks(cluster, EQUAL._replace(order="by-group"), any_rack)
    check_racks(
        cluster, UNEQUAL._replace(order="by-group"), ["crush-group-buckets=rack1,rack0,rack2"]
    )
    for case, racks in ((EQUAL, ["rack0", "rack1"]), (UNEQUAL, ["rack1", "rack0", "rack2"])):
        check_racks(cluster, case._replace(optimised=True), split_racks(cluster, case, racks))


def run_all(cluster):
    profiles(cluster)
    shared_hosts(cluster)
    locality(cluster)
