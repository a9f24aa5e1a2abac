import socket
from contextlib import ExitStack

from arrays import (
    HEADER,
    STRIP,
    Load,
    await_sweep,
    create,
    describe,
    lost,
    malloc,
    replace,
    run,
    scrub,
    stats,
    total,
    verify_jobs,
)
from spdk_app import App, call, wait_until

# The last group is small enough for the others to rebuild all of it.
LAYOUT = [(4, 3, 2), (4, 3, 2), (1, 1, 0)]
STRIPES = 16
LOOPBACK = {"trtype": "tcp", "adrfam": "ipv4", "traddr": "127.0.0.1"}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


class Target(App):
    """A process that exports one namespace for each member of a group."""

    def __init__(self, folder, number):
        super().__init__(folder, "spdk_tgt", "--interrupt-mode", reactors=1)
        self.name = f"group{number}"
        self.nqn = f"nqn.2016-06.io.spdk:{self.name}"
        self.address_on_fabric = {**LOOPBACK, "trsvcid": free_port()}

    def add_member(self, nsid, disk):
        run(self, malloc(disk, HEADER + STRIPES * STRIP))
        self.rpc("nvmf_subsystem_add_ns", nqn=self.nqn, namespace={"bdev_name": disk, "nsid": nsid})
        return f"{self.name}n{nsid}"

    def export(self, count):
        self.rpc("nvmf_create_transport", trtype="tcp")
        self.rpc("nvmf_create_subsystem", nqn=self.nqn, allow_any_host=True)
        names = [self.add_member(nsid, f"disk{nsid}") for nsid in range(1, count + 1)]
        self.rpc("nvmf_subsystem_add_listener", nqn=self.nqn, listen_address=self.address_on_fabric)
        return names

    def attach_call(self):
        return call(
            "bdev_nvme_attach_controller", name=self.name, subnqn=self.nqn, **self.address_on_fabric
        )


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


def run_all(folder):
    with ExitStack() as stack:
        targets = [stack.enter_context(Target(folder, i)) for i in range(len(LAYOUT))]
        names = []
        for target, (data, parity, _) in zip(targets, LAYOUT):
            names += target.export(data + parity)
        config = [*(target.attach_call() for target in targets), create(LAYOUT, names)]
        app = stack.enter_context(Load(folder, config, verify_jobs(LAYOUT, STRIPES)))
        app.begin()
        print(f"{describe(LAYOUT)} on {len(targets)} target processes: {stats(app)['state']}")

        targets[0].rpc("bdev_malloc_delete", name="disk2")
        report = survive(app, [1], "a disk leaves the first target")
        assert total(report, "local_repairs") > 0 == total(report, "global_repairs")

        name = targets[0].add_member(8, "spare")
        app.rpc("bdev_get_bdevs", name=name, timeout=60000)
        replace(app, 1, name)
        await_sweep(app, "rebuild")
        assert scrub(app)["mended_stripes"] == 0
        print(f"rebuilt onto {name}: {stats(app)['state']}, and a scrub finds nothing")

        targets[2].kill()
        report = survive(app, [14, 15], "the third target is killed")
        assert total(report, "global_repairs") > 0
    print("bdevperf ended well: no I/O error, no wrong byte")
