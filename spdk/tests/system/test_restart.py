import random

from arrays import (
    MIB,
    TWO_621,
    Files,
    Load,
    assemble,
    await_sweep,
    lost,
    replace,
    run,
    scrub,
    stats,
    stripe_size,
    verify_jobs,
)
from spdk_app import App

STALE = 3


def shuffled_and_stale(folder, files):
    files.data = random.Random(2).randbytes(len(files.data))
    files.write(files.config([name for i, name in enumerate(files.names) if i != STALE]))

    order = random.Random(3).sample(range(len(files.names)), len(files.names))
    names = [f"disk{i}" for i in range(len(order))]
    bdevs = [files.bdev(name, files.names[member]) for name, member in zip(names, order)]
    log = files.check([*bdevs, assemble(names)])
    verdict = f"leaving out {names[order.index(STALE)]}: it is stale"
    assert verdict in log
    print(f"member {STALE} missed a rewrite of all data; restart in the order {order}")
    print(f'"{verdict}"; all {len(files.data) // MIB} MiB read back the same')


def saved_configuration(folder, files):
    with App(folder, "spdk_tgt", config=files.config()) as app:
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
    files = Files(folder, TWO_621, 32)
    shuffled_and_stale(folder, files)
    saved_configuration(folder, files)
    unclean_stop(folder, files)
