"""Processes that each export a group's members over NVMe-oF TCP, on loopback."""

import os
import uuid
from contextlib import ExitStack, suppress

from arrays import BLOCK, HEADER, STRIP, run
from initiator import free_address, listen
from spdk_app import App, RpcError, call, wait_until

FLUSHES = call("bdev_nvme_set_options", enable_flush=True)
RECONNECTS = {"reconnect_delay_sec": 1, "ctrlr_loss_timeout_sec": -1}


class Target:
    """Its disks are files in the test's memory, so that it can be killed and started again."""

    module = None  # to load in place of the one under test

    def __init__(self, folder, number, count, size):
        self.folder, self.size = folder, size
        self.name = f"group{number}"
        self.nqn = f"nqn.2016-06.io.spdk:{self.name}"
        self.address = free_address()
        self.files = {}
        self.disks = [f"disk{nsid}" for nsid in range(1, count + 1)]
        self.names = [f"{self.name}n{nsid}" for nsid in range(1, count + 1)]

    def path(self, disk):
        if disk not in self.files:
            self.files[disk] = os.fdopen(os.memfd_create(disk), "r+b", buffering=0)
            self.files[disk].truncate(self.size)
        return f"/proc/{os.getpid()}/fd/{self.files[disk].fileno()}"

    def make_disk(self, disk):
        """Returns the bdev to export."""
        self.app.rpc("bdev_aio_create", name=disk, filename=self.path(disk), block_size=BLOCK)
        return disk

    def namespace(self, nsid, disk):
        """A namespace keeps its UUID whatever disk is behind it, as in a hand-written configuration."""
        name = str(uuid.uuid5(uuid.NAMESPACE_URL, f"{self.name}/{nsid}"))
        return {"bdev_name": self.make_disk(disk), "nsid": nsid, "uuid": name}

    def start(self, **transport):
        self.app = App(
            self.folder, "nvmf_tgt", "--interrupt-mode", reactors=1, first_cpu=1, module=self.module
        )
        namespaces = [self.namespace(nsid, disk) for nsid, disk in enumerate(self.disks, 1)]
        listen(self.app, self.nqn, self.address, namespaces, **transport)

    def add_member(self, host, disk):
        self.disks.append(disk)
        namespace = self.namespace(len(self.disks), disk)
        self.app.rpc("nvmf_subsystem_add_ns", nqn=self.nqn, namespace=namespace)
        name = f"{self.name}n{len(self.disks)}"
        host.rpc("bdev_get_bdevs", name=name, timeout=60000)
        return name

    def attach_call(self, **options):
        address = {"name": self.name, "subnqn": self.nqn, **self.address}
        return call("bdev_nvme_attach_controller", **address, **options)

    def reset(self, host):
        def has_worked():
            with suppress(RpcError):  # bdev_nvme may be busy with a reset of its own
                return host.rpc("bdev_nvme_reset_controller", name=self.name)

        wait_until(has_worked, "a reset")

    def attach_again(self, host):
        host.rpc("bdev_nvme_detach_controller", name=self.name)
        wait_until(lambda: len(host.rpc("bdev_nvme_get_controllers")) == 1, "the detach")
        run(host, self.attach_call())


class Fabric(ExitStack):
    """One target for each group. `kinds` gives each group's class."""

    def __init__(self, folder, layout, stripes, kinds=None, **transport):
        super().__init__()
        size = HEADER + stripes * STRIP
        self.transport = transport
        self.targets = [
            (kinds[number] if kinds else Target)(folder, number, data + parity, size)
            for number, (data, parity, _) in enumerate(layout)
        ]
        self.names = [name for target in self.targets for name in target.names]

    def __enter__(self):
        for target in self.targets:
            self.push(lambda *error, own=target: hasattr(own, "app") and own.app.__exit__(*error))
        try:
            for target in self.targets:
                target.start(**self.transport)
        except BaseException as error:
            self.__exit__(type(error), error, None)
            raise
        return self

    def config(self, array, **options):
        return [FLUSHES, *(target.attach_call(**options) for target in self.targets), array]
