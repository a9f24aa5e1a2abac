import json
import os
import subprocess
import sys
import time
from pathlib import Path

from arrays import (
    KIB,
    MIB,
    TWO_621,
    Load,
    assemble,
    await_growth,
    await_state,
    await_sweep,
    bdevperf,
    create,
    lost,
    malloc,
    member_names,
    perform,
    replace,
    run,
    scrub,
    slow_member,
    stats,
    stripe_size,
    verify_jobs,
)
from spdk_app import SPDK, App, call, wait_until

SMALL = [(2, 2, 0)]
NAMES = member_names(SMALL)


def expect(app, request, words):
    message = app.refusal(request["method"], **request.get("params", {}))
    assert words in message, message


def replacement(member, base):
    return call("bdev_hierec_replace_member", name="array", member=member, base_bdev=base)


def refusals(app):
    three = NAMES[:3]
    alias = app.rpc("bdev_get_bdevs", name="m0")[0]["uuid"]
    cases = [
        (create([(2, 2, 2)], NAMES), "bad layout"),
        (create(SMALL, NAMES, strip_size_kb=48), "bad strip size"),
        (create(SMALL, NAMES, stripe_buffers=0), "stripe_buffers"),
        (create(SMALL, NAMES, strip_size_kb=2048, stripe_buffers=4096), "out of memory"),
        (create(SMALL, NAMES, journal_size_kb=100), "bad journal size"),
        (create(SMALL, NAMES, journal_size_kb=8192), "m0 is too small"),
        (create(SMALL, []), "too few members"),
        (create(SMALL, three), "too few members"),
        (create(SMALL, [*three, "m0"]), "m0 is repeated"),
        (create(SMALL, [*three, alias]), "m0 is repeated"),
        (create(SMALL, [*three, "tiny"]), "tiny is too small"),
        (create(SMALL, [*three, "wide"]), "unequal block size"),
        (create(SMALL, [*three, "absent"]), "no bdev named absent"),
        (create(SMALL, NAMES, strip_size_kb="big"), "strip_size_kb is missing or malformed"),
        (create(SMALL, NAMES, colour=1), "unknown"),
        (call("bdev_hierec_create", name="array", base_bdevs=NAMES), "groups is missing"),
        (call("bdev_hierec_assemble", name="m1", base_bdevs=NAMES), "name m1 is in use"),
        (assemble(NAMES), "no member has a valid superblock"),
        (call("bdev_hierec_delete"), "name is missing"),
        (call("bdev_hierec_delete", name="m0"), "no array named m0"),
    ]
    for request, words in cases:
        expect(app, request, words)
    assert not any(app.iostat("num_write_ops").values())

    run(app, create(SMALL, NAMES))
    expect(app, call("bdev_hierec_assemble", name="other", base_bdevs=NAMES), "m0 is in use")
    expect(app, replacement(0, "m1"), "m1 is in use")
    expect(app, replacement(0, "array"), "its own member")
    expect(app, replacement(0, "tiny"), "too small")
    expect(app, replacement(4, "spare"), "no member 4")
    app.rpc("bdev_hierec_delete", name="array")
    expect(app, create(SMALL, NAMES), "give force")
    print("bad calls get errors that name the cause, and nothing is written")


def plugin(app):
    def rpc_py(line):
        command = [sys.executable, "-B", SPDK / "scripts/rpc.py", "-s", app.address]
        command += ["--plugin", "hierec_rpc", *f"bdev_hierec_{line}".split()]
        env = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2] / "scripts")}
        return subprocess.run(command, env=env, check=True, stdout=subprocess.PIPE).stdout

    rpc_py("create array -g 2,2,0 -z 16 -b m0 m1 m2 m3 --force --rotate-parity off")
    rpc_py("replace_member array 0 spare")
    await_sweep(app, "rebuild")
    rpc_py("delete array")
    rpc_py("assemble array -b m3 m2 m1 spare --stripe-buffers 2 --journal off")
    rpc_py("set_verify array on")
    rpc_py("set_sweep_rate array 50")
    rpc_py("start_scrub array")
    report = json.loads(rpc_py("get_stats array"))
    assert (report["state"], report["strip_size_kb"], report["verify"]) == ("healthy", 16, True)
    assert report["stripe_buffers"] == 2 and report["scrub"]["state"] != "idle"
    assert (report["journal"], report["sweep_mib_per_sec"]) == (False, 50)
    assert not report["rotate_parity"]
    rpc_py("add_group array -g 1,1,0 -b n0 n1")
    await_growth(app)

    for name in ("m1", "m2", "m3"):
        app.rpc("bdev_malloc_delete", name=name)
    wait_until(lambda: stats(app)["state"] == "failed", "the array to fail")
    expect(app, replacement(1, "m0"), "lost too many members")
    rpc_py("delete array")

    rpc_py("assemble array -b never --wait")
    expect(app, call("bdev_hierec_get_stats", name="array"), "waiting")
    rpc_py("delete array")
    rpc_py("assemble array -b never --wait")
    print("the rpc.py plugin drives an array from create to delete")


def scarce_buffers(folder):
    """Fewer bdev_ios than the requests to the array need, let alone its members."""
    names = member_names(TWO_621)
    for pool, cache, buffers, depth in ((256, 32, 32, 512), (24, 6, 1, 4), (24, 6, 1, 64)):
        options = call("bdev_set_options", bdev_io_pool_size=pool, bdev_io_cache_size=cache)
        array = create(TWO_621, names, stripe_buffers=buffers, verify=True)
        with bdevperf(folder, [options, *map(malloc, names), array], "-U") as app:
            perform(app, "verify", 4 * KIB, depth=depth)
            perform(app, "randrw", 4 * KIB, depth=depth, rw_percentage=50)
            perform(app, "verify", stripe_size(TWO_621), depth=min(depth, 32))
            assert scrub(app)["mended_stripes"] == 0 and stats(app)["state"] == "healthy"
        print(f"bdevperf verify passes at depth {depth}: {pool} bdev_ios, {buffers} stripe buffers")


def sweep_rate(folder):
    with App(folder, "spdk_tgt", config=[*map(malloc, NAMES), create(SMALL, NAMES)]) as app:
        app.rpc("bdev_hierec_set_sweep_rate", name="array", sweep_mib_per_sec=4)
        start = time.monotonic()
        scrub(app)
        seconds = time.monotonic() - start
    assert seconds > 1.5
    print(f"a scrub of 8 MiB on each member at 4 MiB/s takes {seconds:.1f} s")


def churn(folder):
    """Members come and go while both reactors have I/O queued on them."""
    names = member_names(TWO_621)
    config = [*(malloc(name, 2 * MIB) for name in names), create(TWO_621, names)]
    with Load(folder, config, verify_jobs(TWO_621, 16)) as app:
        app.begin()
        for turn in range(40):
            member = turn * 5 % len(names)
            for request in slow_member(f"slow{turn}", 2 * MIB, 200):
                run(app, request)
            if turn % 2:
                app.rpc("bdev_malloc_delete", name=names[member])
                assert lost(app) == [member]
            replace(app, member, f"slow{turn}")
            names[member] = f"under-slow{turn}"
            await_sweep(app, "rebuild")
        assert scrub(app)["mended_stripes"] == 0
    print("40 members removed or replaced in turn under load: no I/O error, no wrong byte")


def delete_under_load(folder):
    """Each delete meets writes, a scrub and a rebuild, on members slow enough to hold them."""
    names = member_names(TWO_621)
    config = [request for name in names for request in slow_member(name, 8 * MIB, 1000)]
    config += [*slow_member("spare", 8 * MIB, 1000), create(TWO_621, names)]
    with Load(folder, config, verify_jobs(TWO_621, 16)) as app:
        app.begin()
        app.rpc("bdev_hierec_start_scrub", name="array")
        replace(app, 0, "spare")
        assert stats(app)["rebuild"]["state"] == "running"
        app.rpc("bdev_hierec_delete", name="array")
        assert not any(
            bdev["claimed"] for bdev in app.rpc("bdev_get_bdevs") if bdev["name"] in names
        )

        run(app, assemble([*names, "spare"]))
        report = await_state(app, "healthy")
        assert report["members"][0]["base_bdev"] == "spare" and not report["needs_scrub"]
        assert scrub(app)["mended_stripes"] == 0
    print("a delete under load, scrub and rebuild stops cleanly and leaves no stripe torn")


def stops(folder):
    """Members are slow, so that each stop meets work in progress."""
    config = [
        request for name in [*NAMES, "spare"] for request in slow_member(name, 8 * MIB, 20000)
    ]
    request = create(SMALL, NAMES, strip_size_kb=4)
    with App(folder, "spdk_tgt", config=config) as app:
        creating = app.send(request["method"], **request["params"])
        wait_until(lambda: app.iostat("bytes_written")["m0"], "the create to begin")
    del creating

    with App(folder, "spdk_tgt", config=[*config, request]) as app:
        app.rpc("bdev_hierec_start_scrub", name="array")
        app.rpc("bdev_hierec_stop_scrub", name="array")
        assert stats(app)["scrub"]["state"] == "stopped"
        replace(app, 0, "spare")
        app.rpc("bdev_hierec_start_scrub", name="array")
        assert stats(app)["scrub"]["state"] == stats(app)["rebuild"]["state"] == "running"
    print("SPDK stops cleanly during a create, and during a scrub and a rebuild")


def run_all(folder):
    members = [malloc(name) for name in [*NAMES, "spare", "n0", "n1"]]
    members += [malloc("tiny", 128 * KIB), malloc("wide", block=4096)]
    with App(folder, "spdk_tgt", config=members) as app:
        refusals(app)
        plugin(app)
    scarce_buffers(folder)
    sweep_rate(folder)
    churn(folder)
    delete_under_load(folder)
    stops(folder)
