"""The write hole, and blocks that are beyond repair."""

import random
import threading

from arrays import (
    BLOCK,
    KIB,
    STRIP,
    TWO_621,
    Files,
    Load,
    await_state,
    replace,
    scrub,
    stats,
    stripe_size,
)
from initiator import fails, open_bdev
from spdk_app import App

STRIPE = stripe_size(TWO_621)
STRIPES = 4
KILLS = 10


def without(files, members):
    return files.config([name for i, name in enumerate(files.names) if i not in members])


def read_back(folder, files, members):
    """After the loss of these members, and with neither force nor a scrub."""
    with App(folder, "spdk_tgt", config=without(files, members)) as app:
        report = stats(app)
        assert not report["needs_scrub"] and report["scrub"]["state"] == "idle"
        data = open_bdev(app).read(0, len(files.data))
        assert scrub(app)["mended_stripes"] == 0
        return data


def strips_that_nobody_wrote(folder):
    jobs = [("verify", 4 * KIB, stripe * STRIPE, STRIP) for stripe in range(STRIPES)]
    for kill in range(KILLS):
        files = Files(folder, TWO_621, STRIPES, force=True)
        with Load(folder, files.config(), jobs) as app:
            app.begin()
            app.kill()
        data = read_back(folder, files, random.Random(kill).sample(range(1, 6), 3))
        for start in range(0, len(data), STRIPE):
            assert (
                data[start + STRIP : start + STRIPE] == files.data[start + STRIP : start + STRIPE]
            )
    print(
        f"{KILLS} kills during 4 KiB writes, each with 3 members lost: all other strips are right"
    )


def old_or_new(folder):
    for kill in range(KILLS):
        dice = random.Random(kill)
        files = Files(folder, TWO_621, STRIPES, force=True)
        old = new = files.data
        with App(folder, "spdk_tgt", config=files.config()) as app:
            array = open_bdev(app)
            killer = threading.Timer(dice.uniform(0.05, 0.2), app.kill)
            killer.start()
            try:
                while True:
                    size = dice.randrange(BLOCK, 128 * KIB, BLOCK)
                    at = dice.randrange(0, len(old) - size, BLOCK)
                    new = old[:at] + dice.randbytes(size) + old[at + size :]
                    array.write(at, new[at : at + size])
                    array.flush()
                    old = new
            except ConnectionError:
                killer.join()
        data = read_back(folder, files, dice.sample(range(16), 3))
        for at in range(0, len(data), BLOCK):
            assert data[at : at + BLOCK] in (old[at : at + BLOCK], new[at : at + BLOCK])
    print(
        f"{KILLS} more during writes of any size: each block is old or new, and no flushed one old"
    )


def bad_blocks(folder):
    files = Files(folder, TWO_621, STRIPES, force=True)
    for member in range(1, 6):
        files.scribble(member, 1)
    config = [*without(files, [0]), files.bdev("spare")]
    with App(folder, "spdk_tgt", config=config) as app:
        app.rpc("bdev_hierec_set_verify", name="array", verify=True)
        replace(app, 0, "spare")
        report = await_state(app, "healthy")
        assert (report["rebuild"]["bad_stripes"], report["rebuild"]["first_bad_stripe"]) == (1, 1)
    files.names[0] = "spare"
    with App(folder, "spdk_tgt", config=files.config()) as app:
        assert stats(app)["bad_blocks"] == [{"first": STRIPE // BLOCK, "count": 6 * STRIP // BLOCK}]
        array = open_bdev(app)
        after = STRIPE + 6 * STRIP
        assert fails(array.read, STRIPE, BLOCK) and fails(array.read, after - BLOCK, BLOCK)
        assert array.read(after, len(files.data) - after) == files.data[after:]
        array.write(STRIPE, files.data[STRIPE:after])
        assert stats(app)["bad_blocks"] == [] and scrub(app)["mended_stripes"] == 0
    files.check(files.config())
    print(
        "a rebuild lists a stripe's bad blocks and goes on; writes of 128 KiB over NVMe-oF cure them"
    )


def run_all(folder):
    strips_that_nobody_wrote(folder)
    old_or_new(folder)
    bad_blocks(folder)
