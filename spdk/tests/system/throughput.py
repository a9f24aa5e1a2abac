"""Measures, and asserts nothing about speed. Each round runs every device on the same members."""

import os
from collections import defaultdict
from statistics import median

from arrays import (
    KIB,
    MIB,
    STRIP,
    TWO_621,
    assemble,
    bdevperf,
    create,
    describe,
    malloc,
    member_names,
    perform,
    run,
    stats,
    stripe_size,
)

ROUNDS = int(os.environ.get("ROUNDS", "3"))
NAMES = member_names(TWO_621)
STRIPE = stripe_size(TWO_621)
WORKLOADS = [("randread", 4 * KIB), ("read", STRIPE), ("randwrite", 4 * KIB), ("write", STRIPE)]


def devices(app):
    """Makes each device in turn, under the one name that bdevperf knows."""
    app.rpc(
        "bdev_raid_create",
        name="array",
        raid_level="raid0",
        strip_size_kb=STRIP // KIB,
        base_bdevs=NAMES,
    )
    yield "raid0"
    app.rpc("bdev_raid_delete", name="array")
    run(app, create(TWO_621, NAMES, force=True, journal_size_kb=4096))
    yield "journal"
    app.rpc("bdev_hierec_delete", name="array")
    run(app, assemble(NAMES, journal=False))
    yield "no journal"
    app.rpc("bdev_hierec_set_verify", name="array", verify=True)
    yield "verifying"
    app.rpc("bdev_hierec_delete", name="array")
    run(app, assemble(NAMES[1:]))
    assert stats(app)["state"] == "degraded"
    yield "degraded"
    app.rpc("bdev_hierec_delete", name="array")


def run_all(folder):
    rates = defaultdict(lambda: defaultdict(list))
    with bdevperf(folder, [malloc(name, 32 * MIB) for name in NAMES]) as app:
        for _ in range(ROUNDS):
            for device in devices(app):
                for workload, size in WORKLOADS:
                    jobs = perform(app, workload, size, depth=32 if size < STRIPE else 4)
                    rates[workload, size][device].append(sum(job["mibps"] for job in jobs))

    print(f"{describe(TWO_621)} on malloc bdevs, 2 reactors; medians of {ROUNDS} rounds")
    print(f"{'MiB/s (share of raid0)':22}" + "".join(f"{name:>15}" for name in rates[WORKLOADS[0]]))
    for (workload, size), by_device in rates.items():
        line = f"{size // KIB:3} KiB {workload:14}"
        for values in by_device.values():
            share = median(own / raid for own, raid in zip(values, by_device["raid0"]))
            line += f"{median(values):8.0f} ({share:4.0%})"
        print(line)
