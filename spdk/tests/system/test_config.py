"""Saved configurations, arrays that earlier releases made, and the manual's commands."""

import contextlib
import json
import os
import re
import signal
import struct
import subprocess
from pathlib import Path

from arrays import (
    BLOCK,
    HEADER,
    KIB,
    MIB,
    TWO_621,
    Files,
    add_group,
    assemble,
    await_growth,
    await_state,
    lost,
    malloc,
    replace,
    run,
    scrub,
    stats,
)
from initiator import open_bdev
from spdk_app import PATIENCE, App, RpcError, call, wait_until

ROOT = Path(__file__).parents[3]


def late_members(folder, files, auto_examine):
    """The replacements are made after the array, and so the configuration lists them after it."""
    options = call("bdev_set_options", bdev_auto_examine=auto_examine)
    with App(folder, "spdk_tgt", config=[options, *files.config()]) as app:
        app.rpc("bdev_set_qos_limit", name="array", rw_ios_per_sec=20000, r_mbytes_per_sec=500)
        app.rpc("bdev_enable_histogram", name="array", enable=True)
        app.rpc("bdev_hierec_set_sweep_rate", name="array", sweep_mib_per_sec=100)
        for member in (2, 9):
            files.names[member] += "-late"
            run(app, files.bdev(files.names[member]))
            replace(app, member, files.names[member])
            await_state(app, "healthy")
        saved = app.rpc("framework_get_config", name="bdev")
        limits = app.rpc("bdev_get_bdevs", name="array")[0]["assigned_rate_limits"]
    with App(folder, "spdk_tgt", config=saved) as app:
        assert (stats(app)["state"], stats(app)["sweep_mib_per_sec"]) == ("healthy", 100)
        assert app.rpc("bdev_get_bdevs", name="array")[0]["assigned_rate_limits"] == limits
        assert open_bdev(app).read(0, len(files.data)) == files.data
        assert app.rpc("bdev_get_histogram", name="array")["histogram"]
    print(
        f"bdev_auto_examine={auto_examine}: it starts with late members, and keeps its rate limits"
    )


def histogram_alone(folder, files):
    """The array waits while the configuration turns its histogram on."""
    with App(folder, "spdk_tgt", config=files.config(wait_timeout_sec=0)) as app:
        assert "stand_in" not in str(app.rpc("framework_get_config", name="bdev"))
        app.rpc("bdev_enable_histogram", name="array", enable=True)
        saved = app.rpc("framework_get_config", name="bdev")
    late = files.names[0]
    config = [entry for entry in saved if entry.get("params", {}).get("name") != late]
    with App(folder, "spdk_tgt", config=config) as app:
        run(app, files.bdev(late))
        wait_until(lambda: is_online(app), "the start")
        wait_until(lambda: has_histogram(app), "the histogram")
    print("an array that waits for a member keeps its histogram")


def has_histogram(app):
    open_bdev(app).read(0, 4096)
    try:
        return app.rpc("bdev_get_histogram", name="array")["histogram"]
    except RpcError:
        return None


def is_online(app):
    try:
        return stats(app)
    except RpcError:
        return None


def absent_members(folder, files):
    first = files.names[:3]
    waiting = assemble(files.names, wait=True, wait_timeout_sec=1)
    with App(folder, "spdk_tgt", config=[*files.bdevs(files.names[3:-1]), waiting]) as app:
        assert not is_online(app) and f"waiting for {files.names[-1]}" in app.log.read_text()
        app.rpc("bdev_aio_delete", name=files.names[3])
        wait_until(lambda: "still waiting" in app.log.read_text(), "a try with too few members")
        for request in files.bdevs([files.names[3], *first]):
            run(app, request)
        wait_until(lambda: is_online(app), "a degraded start")
        assert open_bdev(app).read(0, len(files.data)) == files.data
        print(
            f"members that are absent at boot are logged; it starts once it can, without {lost(app)}"
        )


def unpack(folder, name):
    """The members of a kept array, which tests/arrays/README.md describes."""
    members = [bytearray(HEADER + 8 * KIB) for _ in range(8)]
    for member, offset, page in struct.iter_unpack(
        "<II4096s", (ROOT / "spdk/tests/arrays" / name).read_bytes()
    ):
        members[member][offset : offset + len(page)] = page
    config = []
    for number, member in enumerate(members):
        path = folder / f"kept{number}.img"
        path.write_bytes(member)
        config.append(
            call("bdev_aio_create", name=f"k{number}", filename=str(path), block_size=BLOCK)
        )
    return config, [f"k{number}" for number in range(8)]


def kept_array(folder, name, format_before):
    data = bytes(i % 251 for i in range(32 * KIB))
    bdevs, names = unpack(folder, name)
    for options, superblock in (({}, format_before), ({"upgrade": True}, 3), ({}, 3)):
        with App(folder, "spdk_tgt", config=[*bdevs, assemble(names, **options)]) as app:
            report = stats(app)
            assert (report["superblock_format"], report["journal"]) == (superblock, superblock >= 2)
            array = open_bdev(app)
            assert array.read(0, len(data)) == data
            data = data[BLOCK:] + data[:BLOCK]
            array.write(0, data)
            assert scrub(app)["mended_stripes"] == 0 and report["state"] == "healthy"
    new = [malloc(f"n{number}", MIB) for number in range(4)]
    config = [*bdevs, *new, assemble(names), add_group((2, 2, 1), ["n0", "n1", "n2", "n3"])]
    with App(folder, "spdk_tgt", config=config) as app:
        await_growth(app)
        app.rpc("bdev_aio_delete", name="k0")
        assert open_bdev(app).read(0, 48 * KIB) == data + bytes(16 * KIB)
        assert scrub(app)["mended_stripes"] == 0
    print(f"{name} opens as format {format_before}, takes writes, and grows after an upgrade")


def first_array(folder):
    manual = (ROOT / "docs/spdk.md").read_text()
    commands = re.search(r"## A first array\n+```sh\n(.*?)```", manual, re.DOTALL)[1]
    with (folder / "manual.log").open("w") as log:
        options = {"cwd": ROOT, "stdout": log, "stderr": log, "start_new_session": True}
        shell = subprocess.Popen(["bash", "-e", "-c", commands], **options)
    try:
        shell.wait(PATIENCE)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    output = (folder / "manual.log").read_text()
    assert shell.returncode == 0, output
    report = json.JSONDecoder().raw_decode(output, output.index('{\n  "name"'))[0]
    assert report["members"][3]["base_bdev"] == "m16"
    print('the commands of "A first array" work word for word')


def run_all(folder):
    files = Files(folder, TWO_621, 8)
    for auto_examine in (True, False):
        late_members(folder, files, auto_examine)
    histogram_alone(folder, files)
    absent_members(folder, files)
    kept_array(folder, "release-1.0.bin", 1)
    kept_array(folder, "release-1.1.bin", 2)
    first_array(folder)
