import re

from arrays import (
    KIB,
    TWO_621,
    UNEQUAL,
    bdevperf,
    create,
    describe,
    malloc,
    member_names,
    perform,
    scrub,
    stripe_size,
)
from spdk_app import App


def array_config(layout, block=512, **options):
    names = member_names(layout)
    return [*(malloc(name, block=block) for name in names), create(layout, names, **options)]


def bdevio(folder, layout, block, verify):
    with App(
        folder, "bdevio", config=array_config(layout, block, verify=verify), reactors=3
    ) as app:
        log = app.wait()
    _, ran, passed, failed = map(int, re.search(r"tests +(\d+) +(\d+) +(\d+) +(\d+)", log).groups())
    assert "tests on: array" in log and ran == passed > 0 == failed
    print(f"bdevio {describe(layout)}, {block} B blocks, verify={verify}: {passed} of {ran} passed")


def verify_workload(folder, layout):
    with bdevperf(folder, array_config(layout), "-U") as app:
        for size in (4 * KIB, stripe_size(layout)):
            counts = []
            for verify in (False, True):
                app.rpc("bdev_hierec_set_verify", name="array", verify=verify)
                jobs = perform(app, "verify", size)
                counts.append(round(sum(job["iops"] * job["runtime"] for job in jobs)))
            assert scrub(app)["mended_stripes"] == 0
            print(
                f"bdevperf verify {describe(layout)}, {size // KIB} KiB, 2 reactors: {counts[0]} "
                f"I/Os plain and {counts[1]} verifying, 0 failed; a scrub finds nothing"
            )


def run_all(folder):
    for layout, block in ((TWO_621, 512), (UNEQUAL, 4096)):
        for verify in (False, True):
            bdevio(folder, layout, block, verify)
        verify_workload(folder, layout)
