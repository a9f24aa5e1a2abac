"""Faults that come together, and the edges of the stated windows."""

import os
import threading
import time

from arrays import (
    HEADER,
    KIB,
    MIB,
    STRIP,
    TWO_621,
    Files,
    assemble,
    await_state,
    create,
    lost,
    malloc,
    member_names,
    random_data,
    replace,
    run,
    scrub,
    slow_member,
    stats,
    stripe_size,
)
from initiator import fails, open_bdev
from spdk_app import App, call, wait_until
from targets import FLUSHES, RECONNECTS, Fabric, Target

RS_4_2 = [(4, 2, 0)]
STRIPES = 4
STRIPE = stripe_size(TWO_621)
JOURNAL = 8 * MIB  # so large that no epoch ends, and so nothing but the test flushes the data


def strips(target):
    return {disk: os.pread(f.fileno(), STRIP, HEADER + JOURNAL) for disk, f in target.files.items()}


def restart_under_a_write(folder):
    """The target loses its cache and swaps two disks, while bdev_nvme holds a write for it."""
    data = bytearray(random_data(STRIPES * STRIPE))
    with Fabric(folder, TWO_621, STRIPES + JOURNAL // STRIP) as fabric:
        target = fabric.targets[0]
        request = create(TWO_621, fabric.names, journal_size_kb=JOURNAL // KIB)
        config = fabric.config(request, **RECONNECTS)
        app = fabric.enter_context(App(folder, "spdk_tgt", config=config, reactors=1))
        array = open_bdev(app)
        array.write(0, data)
        array.flush()
        flushed = strips(target)
        data[2 * STRIP : 3 * STRIP] = random_data(STRIP, seed=2)
        array.write(2 * STRIP, data[2 * STRIP : 3 * STRIP])

        target.app.kill()
        data[STRIPE : 2 * STRIPE] = random_data(STRIPE, seed=3)
        write = threading.Thread(target=array.write, args=(STRIPE, data[STRIPE : 2 * STRIPE]))
        write.start()
        for disk, strip in flushed.items():
            os.pwrite(target.files[disk].fileno(), strip, HEADER + JOURNAL)
        swapped = [target.files[disk] for disk in target.disks[:2]]
        before = [os.pread(file.fileno(), target.size, 0) for file in swapped]
        target.disks[:2] = reversed(target.disks[:2])
        time.sleep(1)  # the shortest outage that the manual promises to notice
        target.start()
        write.join()

        array.flush()
        assert array.read(0, len(data)) == data and lost(app) == [0, 1]
        assert [os.pread(file.fileno(), target.size, 0) for file in swapped] == before
        assert scrub(app)["mended_stripes"] == 0
    print("a target restarts with no cache and two disks swapped: no write is lost or misdirected")


def dead_node(folder):
    target = Target(folder, 0, 1, HEADER + STRIPES * STRIP)
    target.start()
    names = [*member_names(RS_4_2)[:5], *target.names]
    config = [FLUSHES, target.attach_call(**RECONNECTS), *map(malloc, [*names[:5], "spare"])]
    config.append(create(RS_4_2, names))
    with target.app, App(folder, "spdk_tgt", config=config, reactors=1) as app:
        array, data = open_bdev(app), random_data(4 * KIB)
        target.app.kill()
        start = time.monotonic()
        array.write(0, data)
        delay = time.monotonic() - start
        assert delay < 5 and lost(app) == [5] and array.read(0, len(data)) == data

        app.rpc("bdev_hierec_fail_member", name="array", member=5)
        app.rpc("bdev_hierec_fail_member", name="array", member=0)
        assert "cannot do without" in app.refusal("bdev_hierec_fail_member", name="array", member=1)
        replace(app, 5, "spare")
        replace(app, 0, "m0")
        await_state(app, "healthy")
        assert array.read(0, len(data)) == data
    print(f"a dead node delays a write by {delay:.1f} s; members can be failed by hand")


def stuck_member(folder):
    """A delay bdev answers reads at once, and sits on writes for ten minutes."""
    names = member_names(RS_4_2)
    config = [*slow_member("m0", 8 * MIB, 0), *map(malloc, names[1:])]
    config.append(create(RS_4_2, names, lease_ms=300))
    with App(folder, "spdk_tgt", config=config, reactors=1) as app:

        def delay_writes(microseconds, kinds):
            for kind in kinds:
                latency = {"latency_type": kind, "latency_us": microseconds}
                app.rpc("bdev_delay_update_latency", delay_bdev_name="m0", **latency)

        array, data = open_bdev(app), random_data(4 * KIB)
        delay_writes(600_000_000, ("p99_write", "avg_write"))
        start = time.monotonic()
        array.write(0, data)
        delay = time.monotonic() - start
        assert 12 <= delay < 15 and lost(app) == [0] and array.read(0, len(data)) == data
        delay_writes(0, ("avg_write", "p99_write"))
        replace(app, 0, "m0")
        await_state(app, "healthy")
        assert array.read(0, len(data)) == data and scrub(app)["mended_stripes"] == 0
    print(f"a member that answers only checks delays a write by {delay:.1f} s, with leases of 0.3")


def full_members(folder):
    with App(folder, "spdk_tgt", config=[malloc("disk", 32 * MIB)], reactors=1) as app:
        app.rpc("bdev_lvol_create_lvstore", bdev_name="disk", lvs_name="store", cluster_sz=MIB)
        thin = {"lvs_name": "store", "size_in_mib": 2, "thin_provision": True}
        names = [app.rpc("bdev_lvol_create", lvol_name=name, **thin) for name in "abcdef"]
        run(app, create(RS_4_2, names))
        array, data = open_bdev(app), random_data(6 * MIB)
        array.write(0, data)
        for name in "abcdef":
            app.rpc("bdev_lvol_snapshot", lvol_name=f"store/{name}", snapshot_name=f"old-{name}")
        free = app.rpc("bdev_lvol_get_lvstores")[0]["free_clusters"]
        app.rpc("bdev_lvol_create", lvs_name="store", lvol_name="filler", size_in_mib=free)
        assert fails(array.write, 0, data[: 4 * KIB])
        app.rpc("bdev_lvol_delete", name="store/filler")
        await_state(app, "healthy")
        assert array.read(0, len(data)) == data and scrub(app)["mended_stripes"] == 0
    print("thin members fill up: the array resumes by itself once there is room")


def member_in_use(folder):
    names = member_names(RS_4_2)
    load = ("-z", "-f", "-T", "m0", "-q", 1, "-o", 4096, "-w", "randwrite", "-t", 60)
    with App(folder, "bdevperf", *load, config=map(malloc, names), reactors=1) as app:
        app.send("perform_tests")
        wait_until(lambda: app.iostat("num_write_ops")["m0"], "the load")
        request = create(RS_4_2, names, force=True)
        assert "m0 is in use" in app.refusal(request["method"], **request["params"])
        assert not any(app.iostat("num_write_ops")[name] for name in names[1:])
        app.kill()
    print("create refuses a bdev that another consumer writes to, even with force")


def last_resort(folder):
    files = Files(folder, RS_4_2, STRIPES, force=True)
    stripe = stripe_size(RS_4_2)
    for writes in (False, True):
        with App(folder, "spdk_tgt", config=files.config(), reactors=1) as app:
            assert stats(app)["state"] == "healthy"
            for name in files.names[:2]:
                app.rpc("bdev_aio_delete", name=name)
            if writes:
                open_bdev(app).write(0, bytes(4 * KIB))
        if not writes:
            files.check(files.config())
    with App(folder, "spdk_tgt", config=files.bdevs(files.names[:5]), reactors=1) as app:
        request = assemble(files.names[:5], force=True)
        assert "accept_stale" in app.refusal(request["method"], **request["params"])
        run(app, assemble(files.names[:5], accept_stale=True))
        accepted = [
            member["member"] for member in stats(app)["members"] if "accepted_stale" in member
        ]
        assert accepted == [0, 1]
        assert open_bdev(app).read(stripe, len(files.data) - stripe) == files.data[stripe:]
        assert "accept_stale" not in str(app.rpc("framework_get_config", name="bdev"))
    print("members that missed nothing are taken back; others only with accept_stale")


def absent_at_boot(folder):
    """A consumer follows the array in the configuration, whose first member is gone."""
    files = Files(folder, RS_4_2, STRIPES, force=True)
    for is_replaced in (False, True):
        with App(folder, "spdk_tgt", config=files.config(wait_timeout_sec=1), reactors=1) as app:
            if is_replaced:
                run(app, files.bdev("late"))
                replace(app, 3, "late")
            await_state(app, "healthy")
            saved = app.rpc("framework_get_config", name="bdev")
        config = [entry for entry in saved if entry.get("params", {}).get("name") != "m0"]
        config.append(call("bdev_set_qd_sampling_period", name="array", period=0))
        with App(folder, "spdk_tgt", config=config, reactors=1) as app:
            assert lost(app) == [0] and open_bdev(app).read(0, len(files.data)) == files.data
    print("a saved configuration that lacks a member has the array up before its consumers")


def second_host(folder):
    with Fabric(folder, RS_4_2, STRIPES) as fabric:
        for request in (create(RS_4_2, fabric.names), assemble(fabric.names)):
            host = fabric.enter_context(
                App(folder, "spdk_tgt", config=fabric.config(request), reactors=1)
            )
            assert stats(host)["state"] == "healthy"
    print("as the limits say, nothing stops a second host from assembling the same members")


def run_all(folder):
    restart_under_a_write(folder)
    dead_node(folder)
    stuck_member(folder)
    full_members(folder)
    member_in_use(folder)
    last_resort(folder)
    absent_at_boot(folder)
    second_host(folder)
