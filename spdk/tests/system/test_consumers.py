"""What other modules expect of the array, and what it finds under itself."""

import os

from arrays import (
    BLOCK,
    KIB,
    MIB,
    STRIP,
    TWO_621,
    Files,
    assemble,
    bdevperf,
    create,
    malloc,
    member_names,
    random_data,
    run,
    scrub,
    slow_member,
    stats,
    stripe_size,
)
from initiator import open_bdev
from spdk_app import App, call

NAMES = member_names(TWO_621)
STRIPE = stripe_size(TWO_621)


def zeroing(app):
    array = open_bdev(app)
    data = bytearray(random_data(40 * STRIPE))
    array.write(0, data)
    for clear, offset, size in (
        (array.unmap, BLOCK, 3 * BLOCK),
        (array.zero, STRIPE - 5 * BLOCK, 2 * STRIPE),
        (array.unmap, 4 * STRIPE + 7 * BLOCK, 35 * STRIPE),
    ):
        clear(offset, size)
        data[offset : offset + size] = bytes(size)
    assert array.read(0, len(data)) == data and scrub(app)["mended_stripes"] == 0
    print("unmap and write-zeroes read back as zeros, and leave the blocks beside them alone")


def thin_volumes(app):
    app.rpc("bdev_lvol_create_lvstore", bdev_name="array", lvs_name="store")
    shape = {"lvs_name": "store", "size_in_mib": 8, "thin_provision": True}
    open_bdev(app, app.rpc("bdev_lvol_create", lvol_name="old", **shape)).write(
        0, random_data(8 * MIB)
    )
    app.rpc("bdev_lvol_delete", name="store/old")
    volume = open_bdev(app, app.rpc("bdev_lvol_create", lvol_name="new", **shape))
    volume.write(0, b"x" * 4 * KIB)
    assert volume.read(4 * KIB, 8 * MIB - 4 * KIB) == bytes(8 * MIB - 4 * KIB)
    print("a new thin volume shows none of a deleted one's data")


def space(files):
    return sum(files.path(name).stat().st_blocks * 512 for name in files.names)


def holes(folder):
    """Half of the members are aio bdevs. Nothing is known of the others, which are virtual."""
    (folder / "holes").mkdir()
    files = Files(folder / "holes", TWO_621, 64)
    disks = files.bdevs(NAMES)
    for disk in disks:
        disk["params"]["fallocate"] = True
    disks.append(call("bdev_hierec_wrap", name="wrapped", base_bdev="m0", group="group"))
    disks += [call("bdev_passthru_create", name=f"on-{n}", base_bdev_name=n) for n in NAMES[8:]]
    names = ["wrapped", *NAMES[1:8], *(f"on-{name}" for name in NAMES[8:])]
    data, full = bytearray(files.data), space(files)
    for trusts, stripes_freed in ((False, 4), (True, 12)):
        with App(folder, "spdk_tgt", config=[*disks, assemble(names, trust_unmap=trusts)]) as app:
            assert [m["unmap"] for m in stats(app)["members"]] == [True] * 8 + [trusts] * 8
            assert ("trust_unmap" in str(app.rpc("framework_get_config", name="bdev"))) == trusts
            array, start = open_bdev(app), (1 + 16 * trusts) * STRIPE - BLOCK
            array.unmap(start, 8 * STRIPE + 2 * BLOCK)
            data[start : start + 8 * STRIPE + 2 * BLOCK] = bytes(8 * STRIPE + 2 * BLOCK)
            assert array.read(0, len(data)) == data and scrub(app)["mended_stripes"] == 0
            # The file system's own records of the holes may take a few blocks.
            assert round((full - space(files)) / (len(NAMES) * STRIP)) == stripes_freed
    with App(folder, "spdk_tgt", config=[*disks, assemble(names, trust_unmap=True)]) as app:
        app.rpc("bdev_lvol_create_lvstore", bdev_name="array", lvs_name="store")
        assert space(files) < full / 4 and scrub(app)["mended_stripes"] == 0
    print(f"unmap frees space: a new volume store leaves {space(files) / full:.0%} of it in use")


def members_without_flush(folder):
    with App(folder, "spdk_tgt", config=[malloc("disk", 32 * MIB)]) as app:
        app.rpc("bdev_lvol_create_lvstore", bdev_name="disk", lvs_name="store")
        names = [
            app.rpc("bdev_lvol_create", lvs_name="store", lvol_name=name, size_in_mib=4)
            for name in "ab"
        ]
        run(app, create([(1, 1, 0)], names))
        assert stats(app)["members"][0]["flush"] == "unsupported"
        assert "takes no flush" in app.log.read_text()
    print("logical volumes as members: a warning says that they take no flush")


def growth(folder):
    files = Files(folder, [(1, 1, 0)], 4)
    wrap = call("bdev_hierec_wrap", name="wrapped", base_bdev="m0", group="group")
    config = [*files.bdevs(files.names), wrap, assemble(["wrapped", "m1"])]
    with App(folder, "spdk_tgt", config=config) as app:
        for name in files.names:
            os.truncate(files.path(name), 2 * files.size)
            app.rpc("bdev_aio_rescan", name=name)
        blocks = {bdev["name"]: bdev["num_blocks"] for bdev in app.rpc("bdev_get_bdevs")}
        assert (blocks["wrapped"] * BLOCK, blocks["array"] * BLOCK) == (
            2 * files.size,
            len(files.data),
        )
        assert open_bdev(app).read(0, len(files.data)) == files.data
    print("a wrapped member grows with its disk; the array keeps its size")


def reset(folder):
    config = [request for name in NAMES for request in slow_member(name, 2 * MIB, 20000)]
    with bdevperf(folder, [*config, create(TWO_621, NAMES)], "-U") as app:
        load = {"io_size": "4096", "queue_depth": 4, "time_in_sec": 12}
        jobs = app.rpc("perform_tests", workload_type="reset", **load)["results"]
        # SPDK itself refuses the I/O that is submitted during a reset.
        assert all(job["status"] == "finished" and job["io_failed"] > 0 for job in jobs), jobs
        assert scrub(app)["mended_stripes"] == 0
    assert "Reset blockdev" not in app.log.read_text()
    print("a reset waits for the I/O in flight, and succeeds")


def run_all(folder):
    for test in (zeroing, thin_volumes):
        config = [*(malloc(name, 3 * MIB) for name in NAMES), create(TWO_621, NAMES)]
        with App(folder, "spdk_tgt", config=config) as app:
            test(app)
    members_without_flush(folder)
    growth(folder)
    holes(folder)
    reset(folder)
