from arrays import (
    KIB,
    TWO_621,
    Load,
    await_state,
    await_sweep,
    create,
    describe,
    lost,
    random_data,
    replace,
    scrub,
    stats,
    stripe_size,
    total,
    verify_jobs,
)
from initiator import fails, open_bdev
from spdk_app import App, wait_until
from targets import RECONNECTS, Fabric, Target

# The last group is small enough for the others to rebuild all of it.
LAYOUT = [(4, 3, 2), (4, 3, 2), (1, 1, 0)]
STRIPES = 16
STRIPE = stripe_size(TWO_621)


def survive(app, members, event):
    wait_until(lambda: lost(app) == members, f"the loss of {members}")
    app.proceed()
    report = stats(app)
    assert report["state"] == "degraded"
    print(
        f"{event}: lost {members}, {app.reads()} reads verified, repairs "
        f"{total(report, 'local_repairs')} local and {total(report, 'global_repairs')} global"
    )
    return report


def losses(folder):
    with Fabric(folder, LAYOUT, STRIPES) as fabric:
        targets = fabric.targets
        config = fabric.config(create(LAYOUT, fabric.names))
        app = fabric.enter_context(Load(folder, config, verify_jobs(LAYOUT, STRIPES)))
        app.begin()
        print(f"{describe(LAYOUT)} on {len(targets)} target processes: {stats(app)['state']}")

        targets[0].app.rpc("bdev_aio_delete", name="disk2")
        report = survive(app, [1], "a disk leaves the first target")
        assert total(report, "local_repairs") > 0 == total(report, "global_repairs")

        name = targets[0].add_member(app, "spare")
        replace(app, 1, name)
        await_sweep(app, "rebuild")
        assert scrub(app)["mended_stripes"] == 0
        print(f"rebuilt onto {name}: {stats(app)['state']}, and a scrub finds nothing")

        targets[2].app.kill()
        report = survive(app, [14, 15], "the third target is killed")
        assert total(report, "global_repairs") > 0
    print("bdevperf ended well: no I/O error, no wrong byte")


def resets(folder):
    with Fabric(folder, TWO_621, STRIPES) as fabric:
        config = fabric.config(create(TWO_621, fabric.names), **RECONNECTS)
        app = fabric.enter_context(Load(folder, config, verify_jobs(TWO_621, STRIPES)))
        app.begin()
        for turn in range(10):
            app.rpc("bdev_nvme_reset_controller", name=f"group{turn % 2}")
            app.proceed(50)
        fabric.targets[0].app.kill()
        await_state(app, "stalled")
        fabric.targets[0].start()
        app.proceed()
        await_state(app, "healthy")
        assert scrub(app)["mended_stripes"] == 0
    print("10 controller resets and a target's restart under writes: no I/O error, no torn stripe")


def other_disks(folder):
    data = random_data(STRIPES * STRIPE)
    with Fabric(folder, TWO_621, STRIPES) as fabric:
        target = fabric.targets[0]
        config = fabric.config(create(TWO_621, fabric.names), **RECONNECTS)
        app = fabric.enter_context(App(folder, "spdk_tgt", config=config))
        array = open_bdev(app)
        array.write(0, data)
        first, second, third, *rest = right = target.disks
        for disks, wrong in (
            ([second, first, third, *rest], [0, 1]),
            (right, []),
            ([first, second, "blank", *rest], [2]),
        ):
            target.app.kill()
            target.disks = disks
            target.start()
            assert array.read(0, len(data)) == data
            await_state(app, "degraded" if wrong else "healthy")
            assert lost(app) == wrong
            print(f"the target restarts with {', '.join(disks[:3])}: lost {wrong}, all data right")
        replace(app, 2, fabric.names[2])
        await_state(app, "healthy")
        assert array.read(0, len(data)) == data and scrub(app)["mended_stripes"] == 0


def outage(folder, journal):
    """With its default options, bdev_nvme tries to reconnect once, and then fails all I/O."""
    data = bytearray(random_data(STRIPES * STRIPE))
    with Fabric(folder, TWO_621, STRIPES) as fabric:
        target = fabric.targets[1]
        config = fabric.config(create(TWO_621, fabric.names, journal=journal, io_timeout_sec=1))
        app = fabric.enter_context(App(folder, "spdk_tgt", config=config))
        array = open_bdev(app)
        array.write(0, data)
        array.flush()
        for come_back in (target.reset, target.attach_again):
            target.app.kill()
            assert fails(array.write, 0, data[: 4 * KIB]) and stats(app)["state"] == "failed"
            assert fails(array.flush) and array.read(0, STRIPE // 2) == data[: STRIPE // 2]
            saved = app.rpc("framework_get_config", name="bdev")
            target.start()
            come_back(app)
            await_state(app, "healthy")
            data[: 4 * KIB] = random_data(4 * KIB, seed=stats(app)["generation"])
            array.write(0, data[: 4 * KIB])
            array.flush()
            assert array.read(0, len(data)) == data
        assert stats(app)["rebuild"]["state"] == "idle"
        app.rpc("bdev_hierec_delete", name="array")
        app = fabric.enter_context(App(folder, "spdk_tgt", config=saved))
        await_state(app, "healthy")
    print(
        f"journal={journal}: a target that is down shows as failed; the array resumes with no rebuild"
    )
    print("the configuration that was saved meanwhile starts a healthy array")


def brief_absence(folder):
    data = bytearray(random_data(STRIPES * STRIPE))
    with Fabric(folder, TWO_621, STRIPES) as fabric:
        target = fabric.targets[0]
        config = fabric.config(create(TWO_621, fabric.names))
        app = fabric.enter_context(App(folder, "spdk_tgt", config=config))
        array = open_bdev(app)
        array.write(0, data)
        array.flush()
        target.app.rpc("bdev_aio_delete", name="disk1")
        await_state(app, "degraded")
        data[STRIPE : 2 * STRIPE] = random_data(STRIPE, seed=2)
        array.write(STRIPE, data[STRIPE : 2 * STRIPE])
        before = stats(app)["members"][0]["local_repairs"]
        namespace = target.namespace(1, "disk1")
        target.app.rpc("nvmf_subsystem_add_ns", nqn=target.nqn, namespace=namespace)
        repairs = await_state(app, "healthy")["members"][0]["local_repairs"] - before
        assert repairs == 1 and array.read(0, len(data)) == data
        assert scrub(app)["mended_stripes"] == 0
    print(f"a namespace leaves and returns: {repairs} of its {STRIPES} strips is rebuilt")


def few_queues(folder):
    with Fabric(folder, TWO_621, STRIPES, max_io_qpairs_per_ctrlr=1) as fabric:
        config = fabric.config(create(TWO_621, fabric.names))
        app = fabric.enter_context(Load(folder, config, verify_jobs(TWO_621, STRIPES), seconds=1))
        app.send("perform_tests")
        wait_until(lambda: "Could not get io_channel" in app.log.read_text(), "the channel to fail")
        app.kill()
        assert "cannot get an I/O channel of group0n1" in app.log.read_text()
        assert "is lost" not in app.log.read_text()
    print("a target that is out of queues: the array's channel fails, and no member is dropped")


class FaultyTarget(Target):
    def make_disk(self, disk):
        self.app.rpc("bdev_error_create", base_name=super().make_disk(disk))
        return f"EE_{disk}"


def flushes(folder):
    """The first disk fails every flush that reaches it."""
    for is_enabled in (False, True):
        with Fabric(folder, TWO_621, STRIPES, [FaultyTarget, Target]) as fabric:
            config = fabric.config(create(TWO_621, fabric.names))[0 if is_enabled else 1 :]
            app = fabric.enter_context(App(folder, "spdk_tgt", config=config))
            assert stats(app)["members"][0]["flush"] == ("sent" if is_enabled else "dropped")
            assert ("set enable_flush" in app.log.read_text()) != is_enabled
            fault = {"name": "EE_disk1", "io_type": "flush", "error_type": "failure", "num": 1000}
            fabric.targets[0].app.rpc("bdev_error_inject_error", **fault)
            open_bdev(app).flush()
            assert lost(app) == ([0] if is_enabled else [])
    print("without enable_flush there is a warning; with it a flush reaches the target's disks")


def run_all(folder):
    losses(folder)
    resets(folder)
    other_disks(folder)
    for journal in (True, False):
        outage(folder, journal)
    brief_absence(folder)
    few_queues(folder)
    flushes(folder)
