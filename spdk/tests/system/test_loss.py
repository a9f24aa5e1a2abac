from arrays import (
    KIB,
    MIB,
    STRIP,
    TWO_621,
    Files,
    Load,
    await_sweep,
    lost,
    replace,
    run,
    scrub,
    stats,
    stripe_size,
    total,
    verify_jobs,
)
from spdk_app import wait_until

STRIPES = 128
LOADED = 32  # the rest must come through untouched
VICTIMS = (1, 4, 6)


def remove_and_rebuild(folder, files):
    with Load(folder, files.config(), verify_jobs(TWO_621, LOADED)) as app:
        app.begin()
        for member in VICTIMS:
            app.rpc("bdev_aio_delete", name=files.names[member])
            app.proceed()
            report = stats(app)
            print(
                f"lost {lost(app)}: {report['state']}, {app.reads()} reads verified, repairs "
                f"{total(report, 'local_repairs')} local and {total(report, 'global_repairs')} global"
            )
        assert lost(app) == list(VICTIMS) and total(report, "global_repairs") > 0

        for member in VICTIMS:
            files.names[member] = f"new{member}"
            run(app, files.bdev(files.names[member]))
        for member in VICTIMS:
            replace(app, member, files.names[member])
        _, progress = await_sweep(app, "rebuild")
        wait_until(lambda: stats(app)["state"] == "healthy", "a healthy array")
        app.proceed()
        assert scrub(app)["mended_stripes"] == 0
        print(f"rebuilt under load, percent {progress}: healthy, and a scrub finds nothing")
        reads = app.reads()
    print(f"bdevperf ended well after {reads} verified reads: no I/O error, no wrong byte")


def count_repair_reads(folder, files):
    with Load(folder, files.config(), [("read", 4 * KIB, 0, STRIP)], seconds=1) as app:
        app.rpc("bdev_aio_delete", name=files.names[0])
        before = app.iostat("bytes_read")
        app.rpc("perform_tests")
        read = {name: count - before[name] for name, count in app.iostat("bytes_read").items()}
    own, other = (sum(read[name] for name in part) for part in (files.names[1:8], files.names[8:]))
    # Each member's identity is checked four times a second, by reading its superblock.
    assert read["array"] > 0 and other <= 8 * 8 * 4 * KIB, read
    assert 0 <= own - 7 * read["array"] <= 7 * 8 * 4 * KIB, read
    print(
        f"{read['array'] // KIB} KiB read from one lost member: {own / read['array']:.2f} times as "
        f"much from its group, and {other // KIB} KiB of superblocks from the other"
    )


def run_all(folder):
    files = Files(folder, TWO_621, STRIPES)
    remove_and_rebuild(folder, files)

    first = LOADED * stripe_size(TWO_621)
    files.check(files.config(), first)
    print(f"the {(len(files.data) - first) // MIB} MiB outside the load read back the same")
    count_repair_reads(folder, files)
