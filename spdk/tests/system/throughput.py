"""Measures, and asserts nothing about speed. Each round runs every device on the same members."""

import base64
import os
import struct
import time
from collections import defaultdict
from statistics import median

from arrays import (
    KIB,
    MIB,
    STRIP,
    TWO_621,
    add_group,
    assemble,
    await_growth,
    bdevperf,
    create,
    describe,
    malloc,
    member_names,
    perform,
    run,
    slow_member,
    stats,
    stripe_size,
)
from spdk_app import RpcError

ROUNDS = int(os.environ.get("ROUNDS", "3"))
NAMES = member_names(TWO_621)
STRIPE = stripe_size(TWO_621)
WORKLOADS = [("randread", 4 * KIB), ("read", STRIPE), ("randwrite", 4 * KIB), ("write", STRIPE)]


def raid(app, level, names):
    options = {"raid_level": level, "strip_size_kb": STRIP // KIB, "base_bdevs": names}
    try:
        app.rpc("bdev_raid_create", name="array", **options)
    except RpcError:
        if level == "raid0":
            raise
        print(f"SKIPPED {level}: this SPDK was built without it")
        return
    yield level
    app.rpc("bdev_raid_delete", name="array")


def devices(app):
    """Makes each device in turn, under the one name that bdevperf knows."""
    yield from raid(app, "raid0", NAMES)
    yield from raid(app, "raid5f", NAMES[: STRIPE // STRIP + 1])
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


def in_memory(folder):
    rates = defaultdict(lambda: defaultdict(list))
    with bdevperf(folder, [malloc(name, 32 * MIB) for name in NAMES]) as app:
        for _ in raid(app, "raid0", NAMES):
            perform(app, "write", STRIPE, seconds=2)  # or the first device pays for the page faults
        for _ in range(ROUNDS):
            for device in devices(app):
                for workload, size in WORKLOADS:
                    if (device, workload) == ("raid5f", "randwrite"):
                        continue  # it takes only whole stripes
                    jobs = perform(app, workload, size, depth=32 if size < STRIPE else 4)
                    rates[workload, size][device].append(sum(job["mibps"] for job in jobs))

    print(f"{describe(TWO_621)} on malloc bdevs, 2 reactors; medians of {ROUNDS} rounds")
    print(f"{'MiB/s (share of raid0)':22}" + "".join(f"{name:>15}" for name in rates[WORKLOADS[0]]))
    for (workload, size), by_device in rates.items():
        line = f"{size // KIB:3} KiB {workload:14}"
        for device in rates[WORKLOADS[0]]:
            if not (values := by_device[device]):
                line += " " * 15
                continue
            share = median(own / raid for own, raid in zip(values, by_device["raid0"]))
            line += f"{median(values):8.0f} ({share:4.0%})"
        print(line)


def member_counts(app, names):
    """The array's writes so far, and each member's reads, writes, bytes written and flushes."""
    counts = [app.iostat(key) for key in ("num_read_ops", "num_write_ops", "bytes_written")]
    histograms = {name: app.rpc("bdev_get_histogram", name=name)["histogram"] for name in names}
    flushes = {
        name: sum(count for (count,) in struct.iter_unpack("<Q", base64.b64decode(buckets)))
        for name, buckets in histograms.items()
    }
    return counts[1]["array"], [[count[name] for name in names] for count in (*counts, flushes)]


def write_costs(app, names, workload, size, depth):
    """SPDK's histograms count only I/O channels that are there from their start to their reading."""
    load = {"workload_type": workload, "io_size": str(size), "queue_depth": depth}
    result = app.send("perform_tests", time_in_sec=4, **load)
    time.sleep(0.2)
    for is_enabled in (False, True):
        for name in names:
            app.rpc("bdev_enable_histogram", name=name, enable=is_enabled, opc="flush")
    first, before = member_counts(app, names)
    time.sleep(2)
    last, after = member_counts(app, names)
    reads, writes, written, flushes = (
        [b - a for a, b in zip(old, new)] for old, new in zip(before, after)
    )
    assert min(flushes) >= 0, "the job ended before it was counted"
    each = [sum(counts) / (last - first) for counts in (reads, writes, flushes)]
    return result()["results"][0]["iops"], *each, max(written) / min(written)


def on_slow_members(folder):
    new = [f"n{i}" for i in range(8)]
    config = [request for name in NAMES + new for request in slow_member(name, 32 * MIB, 1000)]
    loads = [("randwrite", 4 * KIB, 32), ("write", 4 * KIB, 32), ("write", 4 * KIB, 1)]
    results = defaultdict(list)
    with bdevperf(folder, config, "-s", 2048, reactors=1) as app:
        for _ in range(ROUNDS):
            run(app, create(TWO_621, NAMES, force=True, journal_size_kb=8192))
            for load in (*loads, ("write", STRIPE, 1)):
                results["two groups", *load].append(write_costs(app, NAMES, *load))
            run(app, add_group(TWO_621[0], new, force=True))
            await_growth(app)
            load = ("write", STRIPE, 1)
            results["grown", *load].append(write_costs(app, NAMES + new, *load))
            app.rpc("bdev_hierec_delete", name="array")

    print(f"Members that take 1 ms, and one reactor; medians of {ROUNDS} rounds")
    for (device, workload, size, depth), rounds in results.items():
        rate, reads, writes, flushes, spread = map(median, zip(*rounds))
        print(
            f"{device}, {workload} of {size // KIB} KiB at depth {depth}: {rate:.0f} a second; each "
            f"{reads:.2f} reads, {writes:.2f} writes, {flushes:.2f} flushes; the busiest member "
            f"takes {spread:.2f} times the bytes of the idlest"
        )


def run_all(folder):
    in_memory(folder)
    on_slow_members(folder)
