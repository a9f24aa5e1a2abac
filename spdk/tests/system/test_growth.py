"""Groups that are added to a running array."""

from arrays import (
    BLOCK,
    KIB,
    MIB,
    STRIP,
    TWO_621,
    Files,
    Load,
    add_group,
    await_growth,
    create,
    malloc,
    member_names,
    random_data,
    run,
    scrub,
    stats,
    stripe_size,
    total,
    verify_jobs,
)
from initiator import open_bdev
from spdk_app import App, wait_until
from test_offload import Bench

SMALL = [(2, 2, 1)]


def size(app):
    return app.rpc("bdev_get_bdevs", name="array")[0]["num_blocks"] * BLOCK


def new_names(group, stem):
    return [f"{stem}{i}" for i in range(group[0] + group[1])]


def refusals(folder):
    names, new = member_names(SMALL), new_names(SMALL[0], "n")
    config = [*(malloc(name, MIB) for name in names + new), malloc("tiny", 512 * KIB)]
    with App(folder, "spdk_tgt", config=[*config, create(SMALL, names)], reactors=1) as app:
        before = app.iostat("num_write_ops")
        for request, words in (
            (add_group((2, 2, 2), new), "bad layout"),
            (add_group((70, 2, 1), new), "limit is 64"),
            (add_group(SMALL[0], []), "too few members"),
            (add_group(SMALL[0], new[:3]), "too few members"),
            (add_group(SMALL[0], [*new[:3], "tiny"]), "tiny is too small"),
            (add_group(SMALL[0], [*new[:3], "n0"]), "n0 is in use"),
            (add_group(SMALL[0], [*new[:3], "m0"]), "m0 is in use"),
            (add_group(SMALL[0], [*new[:3], "array"]), "its own member"),
            (add_group(SMALL[0], [*new[:3], "absent"]), "no bdev named absent"),
        ):
            message = app.refusal(request["method"], **request["params"])
            assert words in message, message
        assert app.iostat("num_write_ops") == before and stats(app)["growth"]["state"] == "idle"
        run(app, add_group(SMALL[0], new))
        await_growth(app)
    print("bad calls of add_group name their cause, write nothing, and leave the bdevs free")


def under_a_volume_store(folder):
    """The groups are unequal, so that the bdev layer's cuts miss the stripes of the new capacity."""
    files = Files(folder, TWO_621, 32, force=True)
    with App(folder, "spdk_tgt", config=files.config()) as app:
        store = {"lvs_name": "store", "cluster_sz": MIB, "num_md_pages_per_cluster_ratio": 400}
        app.rpc("bdev_lvol_create_lvstore", bdev_name="array", **store)
        volumes = {}

        def fill_the_store(name):
            free = app.rpc("bdev_lvol_get_lvstores")[0]["free_clusters"]
            app.rpc("bdev_lvol_create", lvs_name="store", lvol_name=name, size_in_mib=free)
            volumes[name] = random_data(free * MIB, seed=len(volumes))
            volume = open_bdev(app, f"store/{name}")
            volume.write(0, volumes[name])
            return volume

        first, sizes = fill_the_store("first"), [size(app)]
        for stem, group in (("a", (5, 2, 1)), ("b", (3, 3, 2))):
            names = new_names(group, stem)
            for request in files.bdevs(names):
                run(app, request)
            app.rpc("bdev_hierec_set_sweep_rate", name="array", sweep_mib_per_sec=1)
            run(app, add_group(group, names))
            files.names += names
            report = stats(app)
            assert (report["state"], report["growth"]["state"]) == ("healthy", "running")
            assert size(app) == sizes[-1]
            volumes["first"] = random_data(len(volumes["first"]), seed=len(files.names))
            first.write(0, volumes["first"])
            await_growth(app)
            sizes.append(size(app))
            assert sizes[-1] - sizes[-2] == 32 * group[0] * STRIP
            app.rpc("bdev_lvol_grow_lvstore", lvs_name="store")
            fill_the_store(stem)
            assert len(volumes[stem]) == sizes[-1] - sizes[-2]
        app.rpc("bdev_hierec_set_sweep_rate", name="array", sweep_mib_per_sec=0)
        assert scrub(app)["mended_stripes"] == 0
        saved = app.rpc("framework_get_config", name="bdev")
    with App(folder, "spdk_tgt", config=saved) as app:
        for name in ("m0", "a0", "a1", "b2"):
            app.rpc("bdev_aio_delete", name=name)
        for name, data in volumes.items():
            assert open_bdev(app, f"store/{name}").read(0, len(data)) == data
    print(f"a volume store grows with its array: {[n // MIB for n in sizes]} MiB, all data right")


def killed(folder):
    (folder / "killed").mkdir()
    files = Files(folder / "killed", TWO_621, 128)
    new = new_names((6, 2, 1), "n")
    config = [*files.bdevs(new), *files.config(sweep_mib_per_sec=1)]
    with Load(folder, config, verify_jobs(TWO_621, 8)) as app:
        app.begin()
        run(app, add_group((6, 2, 1), new))
        wait_until(lambda: stats(app)["growth"]["percent"] >= 70, "most of the growth")
        app.kill()
    files.names += new
    with App(folder, "spdk_tgt", config=files.config()) as app:
        await_growth(app)
        read = sum(app.iostat("bytes_read")[name] for name in files.names[:16])
        assert read < 0.75 * len(files.data), read
        assert scrub(app)["mended_stripes"] == 0
    files.data += bytes(len(files.data) // 2)
    files.check(files.config(files.names[1:-3]), 8 * stripe_size(TWO_621))
    print(f"killed under load at 70%: the growth goes on, and reads {read // MIB} MiB of 96")


def with_offload(folder):
    with Bench(folder, [(6, 2, 1)] * 3, 16) as bench:
        new = bench.targets[2].names
        array = create(TWO_621, bench.names[:16], offload=True, verify=True, sweep_mib_per_sec=1)
        app = bench.enter_context(App(folder, "spdk_tgt", config=bench.config(array), reactors=1))
        array, data = open_bdev(app), random_data(16 * 18 * STRIP)
        old = 16 * 12 * STRIP
        array.write(0, data[:old])
        run(app, add_group((6, 2, 1), new))
        assert array.read(0, old) == data[:old]
        await_growth(app)
        array.write(old, data[old:])
        wait_until(lambda: [g["on_target"] for g in stats(app)["offload"]] == [True] * 3, "probes")
        bench.scribble(2, range(8))
        bench.scribble(19, range(8, 16))
        assert scrub(app)["mended_stripes"] == total(stats(app), "target_corrections") == 16
        assert array.read(0, len(data)) == data
    print("with offload: a third target joins, and the targets correct old and new members")


def stopped(folder):
    names, new = member_names(SMALL), new_names(SMALL[0], "n")
    config = [*(malloc(name, MIB) for name in names + new), create(SMALL, names)]
    request = add_group(SMALL[0], new)
    with App(folder, "spdk_tgt", config=config) as app:
        adding = app.send(request["method"], **request["params"])
        app.rpc("bdev_hierec_delete", name="array")
        del adding
        assert not any(bdev["claimed"] for bdev in app.rpc("bdev_get_bdevs"))
    print("a delete during add_group frees every bdev")


def run_all(folder):
    refusals(folder)
    stopped(folder)
    under_a_volume_store(folder)
    killed(folder)
    with_offload(folder)
