import random

from arrays import (
    MIB,
    TWO_621,
    Files,
    Load,
    assemble,
    await_state,
    await_sweep,
    lost,
    replace,
    run,
    scrub,
    stats,
    stripe_size,
    verify_jobs,
)
from initiator import open_bdev
from spdk_app import App, wait_until

STALE = 3
STRIPES = 80


def shuffled_and_stale(folder, files):
    stripe = stripe_size(TWO_621)
    data = bytearray(files.data)
    others = [name for i, name in enumerate(files.names) if i != STALE]
    with App(folder, "spdk_tgt", config=files.config(others)) as app:
        array = open_bdev(app)
        for start in (3 * stripe, 17 * stripe):
            data[start : start + stripe] = random.Random(start).randbytes(stripe)
            array.write(start, data[start : start + stripe])
        app.kill()
    files.data = data

    order = random.Random(3).sample(range(len(files.names)), len(files.names))
    names = [f"disk{i}" for i in range(len(order))]
    bdevs = [files.bdev(name, files.names[member]) for name, member in zip(names, order)]
    with App(folder, "spdk_tgt", config=[*bdevs, assemble(names)]) as app:
        assert await_state(app, "healthy")["members"][STALE]["local_repairs"] == 2
        assert open_bdev(app).read(0, len(data)) == data and scrub(app)["mended_stripes"] == 0
    print(f"member {STALE} missed two stripes and a kill; restart in the order {order}")
    print(f"it gets those two strips, and all {len(data) // MIB} MiB read back the same")


def rebuild_cut_short(folder, files):
    with App(folder, "spdk_tgt", config=[*files.config(), files.bdev("spare")]) as app:
        app.rpc("bdev_hierec_set_sweep_rate", name="array", sweep_mib_per_sec=1)
        replace(app, 0, "spare")
        wait_until(lambda: stats(app)["rebuild"]["percent"] >= 75, "most of the rebuild")
        app.kill()
    files.names[0] = "spare"
    with App(folder, "spdk_tgt", config=files.config()) as app:
        rest = await_state(app, "healthy")["members"][0]["local_repairs"]
        assert 0 < rest < 0.9 * STRIPES and scrub(app)["mended_stripes"] == 0
    print(f"a rebuild is killed at 75%: the next start does {rest} of {STRIPES} strips")


def saved_configuration(folder, files):
    with App(folder, "spdk_tgt", config=files.config()) as app:
        app.rpc("bdev_hierec_fail_member", name="array", member=STALE)
        assert lost(app) == [STALE]
        files.names[STALE] = "late"
        run(app, files.bdev("late"))
        replace(app, STALE, "late")
        await_sweep(app, "rebuild")
        saved = app.rpc("framework_get_config", name="bdev")
    with App(folder, "spdk_tgt", config=saved) as app:
        assert stats(app)["state"] == "healthy" and not stats(app)["needs_scrub"]
    files.check(saved)
    print("replaced and rebuilt; the saved JSON configuration starts a healthy array")


def unclean_stop(folder, files):
    with Load(folder, files.config(journal=False), verify_jobs(TWO_621, 16)) as app:
        app.begin()
        app.kill()
    with App(folder, "spdk_tgt", config=files.bdevs(files.names)) as app:
        assert "uncleanly" in app.refusal(
            "bdev_hierec_assemble", name="array", base_bdevs=files.names[1:]
        )
        run(app, assemble(files.names))
        mended = await_sweep(app, "scrub")[0]["mended_stripes"]
        assert not stats(app)["needs_scrub"] and scrub(app)["mended_stripes"] == 0
    files.check(files.config(), 16 * stripe_size(TWO_621))
    print(f"killed with no journal: a scrub starts by itself and mends {mended} torn stripes")


def run_all(folder):
    files = Files(folder, TWO_621, STRIPES)
    shuffled_and_stale(folder, files)
    rebuild_cut_short(folder, files)
    saved_configuration(folder, files)
    unclean_stop(folder, files)
