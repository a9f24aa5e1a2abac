"""Targets that decode their own groups. The traffic is all that crosses the loopback interface."""

import math
import mmap
import os
import random
import re
import struct
import time
import uuid
from pathlib import Path
from statistics import median, quantiles

from arrays import (
    BLOCK,
    HEADER,
    KIB,
    STRIP,
    TWO_621,
    Load,
    assemble,
    await_state,
    create,
    describe,
    malloc,
    random_data,
    replace,
    run,
    scrub,
    stats,
    stripe_size,
    total,
    verify_jobs,
)
from initiator import CommandError, Initiator, open_bdev
from spdk_app import App, wait_until
from targets import RECONNECTS, Fabric, Target

TWO_641 = [(6, 4, 1), (6, 4, 1)]  # a group corrects one member alone
THREE_431 = [(4, 3, 1)] * 3
CHECK_BYTES_PER_SECOND = 3 * 4 * KIB  # at least: a check is due 250 ms after the last, at a tick
UPDATE_BYTES = 3 * 4 * KIB  # three rounds
ROUNDS = int(os.environ.get("ROUNDS", "5"))


class WrappedTarget(Target):
    def make_disk(self, disk):
        base = super().make_disk(disk)
        self.app.rpc("bdev_hierec_wrap", name=f"w-{disk}", base_bdev=base, group=self.name)
        return f"w-{disk}"


class MemoryTarget(Target):
    def make_disk(self, disk):
        run(self.app, malloc(disk, self.size))
        return disk


class WrappedMemoryTarget(WrappedTarget, MemoryTarget):
    pass


class Bench(Fabric):
    def __init__(self, folder, layout, stripes, kinds=None):
        super().__init__(folder, layout, stripes, kinds or [WrappedTarget] * len(layout))
        self.folder, self.layout, self.stripes = folder, layout, stripes
        self.member_size = stripes * STRIP
        self.spares = 0
        self.initiator = None

    def start_config(self, **options):
        array = create(self.layout, self.names, offload=True, journal_size_kb=0, **options)
        return self.config(array, **RECONNECTS)

    def start(self, filled=16):
        """The host, with random data in the first stripes."""
        self.app = self.enter_context(
            App(self.folder, "spdk_tgt", config=self.start_config(), reactors=1)
        )
        self.data = random_data(filled * stripe_size(self.layout))
        self.array().write(0, self.data)

    def array(self):
        self.initiator = self.initiator or open_bdev(self.app)
        return self.initiator

    def restart(self, offload, without=(), **options):
        self.app.rpc("bdev_hierec_delete", name="array")
        self.initiator = None
        names = [name for member, name in enumerate(self.names) if member not in without]
        run(self.app, assemble(names, offload=offload, **options))
        if offload:
            wait_until(lambda: stats(self.app)["offload"][0]["on_target"], "the probe")

    def check(self):
        assert self.array().read(0, len(self.data)) == self.data

    def traffic(self):
        return int(re.search(r"\blo: *(\d+)", Path("/proc/net/dev").read_text())[1])

    def share(self, work):
        """The traffic of `work`, in members, less the superblocks that are checked and updated."""
        report = stats(self.app)
        before, start = self.traffic(), time.monotonic()
        work()
        traffic, seconds = self.traffic() - before, time.monotonic() - start
        updates = stats(self.app)["generation"] - report["generation"]
        answering = sum(member.get("answering", False) for member in report["members"])
        superblocks = answering * (seconds * CHECK_BYTES_PER_SECOND + updates * UPDATE_BYTES)
        return (traffic - superblocks) / self.member_size

    def disk(self, member):
        """The member's file, mapped."""
        group, nsid = map(int, re.findall(r"\d+", self.names[member]))
        target = self.targets[group]
        return mmap.mmap(target.files[target.disks[nsid - 1]].fileno(), 0)

    def scribble(self, member, stripes):
        with self.disk(member) as disk:
            for stripe in stripes:
                at = HEADER + stripe * STRIP
                disk[at : at + STRIP] = random_data(STRIP, seed=member * 100000 + stripe + 7)

    def spare(self):
        self.spares += 1
        return self.targets[0].add_member(self.app, f"spare{self.spares}")

    def rebuild(self, members):
        """A slow start lets all the replacements join before much is rebuilt."""
        self.app.rpc("bdev_hierec_set_sweep_rate", name="array", sweep_mib_per_sec=1)
        for member, name in members.items():
            self.names[member] = name
            replace(self.app, member, name)
        self.app.rpc("bdev_hierec_set_sweep_rate", name="array", sweep_mib_per_sec=0)
        await_state(self.app, "healthy")


def local_damage(folder):
    with Bench(folder, TWO_641, 2048) as bench:
        bench.start()
        for offload in (False, True):
            bench.restart(offload, without=[0])
            spare = {0: bench.spare()}
            rebuild = bench.share(lambda spare=spare: bench.rebuild(spare))
            bench.scribble(3, range(0, 2048, 8))
            scrubbed = bench.share(lambda: scrub(bench.app))
            report = stats(bench.app)
            assert report["scrub"]["mended_stripes"] == 256
            assert total(report, "target_corrections") == (256 if offload else 0)
            assert not offload or max(rebuild, scrubbed) < 0.01, (rebuild, scrubbed)
            bench.check()
            print(
                f"{describe(TWO_641)}, members of 128 MiB, offload={offload}: a rebuild moves "
                f"{rebuild:.2%} of a member, a scrub that mends 256 strips {scrubbed:.2%}"
            )

        old = []
        for member in range(10, 20):
            with bench.disk(member) as disk:
                old.append(disk[HEADER : HEADER + STRIP])
        bench.array().write(0, bytes(4 * KIB))
        for member, strip in enumerate(old, 10):
            with bench.disk(member) as disk:
                disk[HEADER : HEADER + STRIP] = strip
        bench.app.rpc("bdev_hierec_start_scrub", name="array")
        wait_until(lambda: stats(bench.app)["scrub"]["state"] == "done", "the scrub")
        sweep = stats(bench.app)["scrub"]
        assert sweep["mended_stripes"] + sweep["bad_stripes"] == 1
    print("a group that missed a write, and is sound in itself, is found by the CRCs")


def counts(bench):
    commands = sum(group["commands"] for group in stats(bench.app).get("offload", []))
    return bench.traffic(), bench.app.reads(), commands


def read_rates(folder, target, disks):
    """The host has one core, and the targets the other. The strips that it reads are member 0's."""
    jobs = [("randread", 4 * KIB, stripe * stripe_size(TWO_621), STRIP) for stripe in (0, 8)]
    with Bench(folder, TWO_621, 16, [target] * 2) as bench:
        bench.app = app = bench.enter_context(
            Load(folder, bench.start_config(), jobs, seconds=2, reactors=1)
        )
        for kind, options in (("verified", {"verify": True}), ("degraded", {"without": [0]})):
            rates, moved = {False: [], True: []}, {}
            for offload in (False, True) * ROUNDS:
                bench.restart(offload, **options)
                app.rpc("bdev_wait_for_examine")
                before = counts(bench)
                results = app.rpc("perform_tests")["results"]
                traffic, reads, commands = (b - a for a, b in zip(before, counts(bench)))
                rates[offload].append(sum(job["iops"] for job in results))
                moved[offload] = traffic / reads
                assert commands == (reads if offload else 0), (commands, reads)
            assert moved[True] < 4400, moved
            print(
                f"{kind} 4 KiB reads, {disks}: {moved[False]:.0f} bytes each on the host and {moved[True]:.0f} "
                f"on the target; {median(rates[False]):.0f} and {median(rates[True]):.0f} a second, "
                f"{median(b / a for a, b in zip(rates[False], rates[True])):.2f} times"
            )


def past_the_local_bound(folder):
    """Each stream crosses twice here: from a helper to the host, and in their sum to the group."""
    with Bench(folder, THREE_431, 512) as bench:
        bench.start()
        for lost in (3, 5):
            streams = 3 * (lost - 2)
            shares = []
            for offload in (False, True):
                bench.restart(offload, without=range(lost))
                spares = {member: bench.spare() for member in range(lost)}
                shares.append(bench.share(lambda spares=spares: bench.rebuild(spares)))
            assert streams <= shares[1] < 1.1 * streams, shares
            bench.check()
            print(
                f"{describe(THREE_431)}, {lost} lost in a group: {shares[0]:.2f} members' worth on the "
                f"host, {shares[1]:.2f} with summaries ({streams} predicted)"
            )
        shares = []
        for offload in (False, True):
            bench.restart(offload)
            for member in (0, 5):
                bench.scribble(member, range(512))
            shares.append(bench.share(lambda: scrub(bench.app)))
            bench.check()
        assert total(stats(bench.app), "target_corrections") == 1024 and 9 <= shares[1] < 9.2, (
            shares
        )
        print(f"2 members of garbage: {shares[0]:.2f} on the host, {shares[1]:.2f} (9 predicted)")


def add_noise(bench, members, rate, dice):
    """Returns the offsets of the 4 KiB blocks that it hit."""
    hit = set()
    for member in members:
        with bench.disk(member) as disk:
            at = -1
            while (
                at := at + 1 + int(math.log(1 - dice.random()) / math.log1p(-rate))
            ) < bench.member_size:
                disk[HEADER + at] ^= dice.randrange(1, 256)
                hit.add(at // (4 * KIB) * 4 * KIB)
    return hit


def noise(folder):
    """One member is noisy for local decoding. (6,2,1) cannot correct alone, so all is global there."""
    dice = random.Random(5)
    for layout, kind in ((TWO_641, "local"), (TWO_621, "global")):
        with Bench(folder, layout, 128) as bench:
            bench.start(filled=128)
            bench.restart(True, verify=True)
            array = bench.array()
            for rate in (0, 1e-6, 1e-5, 1e-4, 1e-3):
                times = []
                while len(times) < 500:
                    clean = range(0, 500 * 4 * KIB, 4 * KIB)
                    for at in add_noise(bench, [0], rate, dice) if rate else clean:
                        offset = at // STRIP * stripe_size(layout) + at % STRIP
                        start = time.perf_counter()
                        data = array.read(offset, 4 * KIB)
                        times.append((time.perf_counter() - start) * 1e6)
                        assert data == bench.data[offset : offset + 4 * KIB]
                print(
                    f"{kind}, error rate {rate:g}: {len(times)} reads, median {median(times):.0f} us, "
                    f"99th percentile {quantiles(times, n=100)[98]:.0f} us"
                )
            report = stats(bench.app)
            assert total(report, "target_corrections") == total(report, f"{kind}_corrections") > 0
            assert scrub(bench.app)["mended_stripes"] == 0

            add_noise(bench, range(len(bench.names)), 1e-6, dice)
            add_noise(bench, range(layout[0][0]), 1e-4 if kind == "local" else 1e-6, dice)
            assert array.read(0, len(bench.data)) == bench.data
    print("with noise on every member at once, all data reads back right")


def under_load(folder, kinds):
    """The load has the first 8 stripes. Garbage goes into the rest, which must end as zeros again."""
    with Bench(folder, TWO_641, 256, kinds) as bench:
        config = bench.start_config(verify=True)
        bench.app = app = bench.enter_context(Load(folder, config, verify_jobs(TWO_641, 8)))
        app.begin()
        for turn in range(6):
            target = bench.targets[turn // 2 % 2]
            for member in (1, 2, 13) if turn % 3 == 0 else (4,):
                bench.scribble(member, range(8, 256, 2))
            sent = stats(app)["offload"][0]["commands"]
            app.rpc("bdev_hierec_start_scrub", name="array")
            wait_until(
                lambda sent=sent: stats(app)["offload"][0]["commands"] > sent + 20, "commands"
            )
            interrupt(app, target, turn)
            wait_until(lambda: stats(app)["scrub"]["state"] == "done", "the scrub")
            assert stats(app)["scrub"]["bad_stripes"] == 0

            bench.names[turn] = bench.spare()
            replace(app, turn, bench.names[turn])
            interrupt(app, target, turn + 1)
            await_state(app, "healthy")
            app.proceed(100)
        report = stats(app)
        assert scrub(app)["mended_stripes"] == 0 and total(report, "target_corrections") > 0
        for member in range(len(bench.names)):
            with bench.disk(member) as disk:
                assert disk[HEADER + 8 * STRIP :] == bytes(248 * STRIP)
        wait_until(
            lambda: (
                [group["on_target"] for group in stats(app)["offload"]]
                == [kind is WrappedTarget for kind in kinds]
            ),
            "the probes",
        )
        print(
            f"6 kills and 6 resets during scrubs and rebuilds under load, no wrong byte: {report['offload']}"
        )


def interrupt(app, target, turn):
    if turn % 2:
        target.reset(app)
    else:
        target.app.kill()
        target.start()


def refusals_and_saved_configurations(folder):
    with Bench(folder, TWO_621, 4) as bench:
        bench.start(filled=4)
        target = bench.targets[0]
        report = stats(bench.app)
        halves = struct.unpack("<4I", uuid.UUID(report["uuid"]).bytes)
        rebuild = {2: halves[0] ^ halves[2], 3: halves[1] ^ halves[3], 10: HEADER // BLOCK}
        rebuild |= {11: STRIP // BLOCK << 16, 12: report["generation"], 13: 1 << 28 | 0xFE, 14: 1}
        host = Initiator(target.address, target.nqn)
        bench.scribble(0, [0])
        before = target.app.iostat("num_write_ops")
        for opcode, change, status in (
            (0xC0, {2: rebuild[2] ^ 1}, 0x7C1),
            (0xC0, {12: rebuild[12] - 1}, 0x7C1),
            (0xC0, {10: 0}, 0x7C0),
            (0xC0, {14: 1 << 8}, 0x7C0),
            (0xC4, {}, 0x001),
        ):
            try:
                host.queue.run(opcode, 2, rebuild | change)
                raise AssertionError(f"the target accepted {change}")
            except CommandError as error:
                assert error.args == (status,)
        assert target.app.iostat("num_write_ops") == before
        host.queue.run(0xC0, 2, rebuild)
        bench.check()
        assert "in use" in target.app.refusal(
            "bdev_hierec_wrap", name="x", base_bdev="disk1", group="y"
        )
        assert "no wrapped member" in target.app.refusal("bdev_hierec_unwrap", name="disk1")

        saved = bench.app.rpc("framework_get_config", name="bdev")
        bench.app.rpc("bdev_hierec_delete", name="array")
        with App(folder, "spdk_tgt", config=saved) as app:
            wait_until(lambda: all(group["on_target"] for group in stats(app)["offload"]), "probes")
        with App(
            folder, "spdk_tgt", config=target.app.rpc("framework_get_config", name="bdev")
        ) as app:
            wrapped = app.rpc("bdev_get_bdevs", name="w-disk8")[0]["driver_specific"]["hierec_wrap"]
            assert (wrapped["base_bdev"], wrapped["group"]) == ("disk8", "group0")
            app.rpc("bdev_hierec_unwrap", name="w-disk1")
            app.rpc("bdev_aio_delete", name="disk2")
            names = {bdev["name"] for bdev in app.rpc("bdev_get_bdevs")}
            assert "disk1" in names and not names & {"w-disk1", "w-disk2"}
    print("bad commands are refused and write nothing; saved configurations restore both sides")


class ReleasedTarget(WrappedTarget):
    module = os.environ.get("HIEREC_MODULE_1_1")


def beside_release_1_1(folder):
    """The first target is of release 1.1. So is the host that makes the second array."""
    if not ReleasedTarget.module:
        print("SKIPPED a target and a host of release 1.1: name its module in HIEREC_MODULE_1_1")
        return
    data = random_data(8 * stripe_size(TWO_641))
    for module, on_target in ((None, [False, True]), (ReleasedTarget.module, [True, True])):
        with Bench(folder, TWO_641, 8, [ReleasedTarget, WrappedTarget]) as bench:
            request = bench.start_config()
            for host in (module, None):
                with App(folder, "spdk_tgt", config=request, reactors=1, module=host) as app:
                    array = open_bdev(app)
                    array.write(0, data)
                    for member in (3, 12):
                        bench.scribble(member, range(8))
                    assert scrub(app)["mended_stripes"] == 8 and array.read(0, len(data)) == data
                    assert [group["on_target"] for group in stats(app)["offload"]] == on_target
                request = bench.config(assemble(bench.names, offload=True))
    print("a target of release 1.1 is left to the host in format 3, and used in format 2")


def run_all(folder):
    beside_release_1_1(folder)
    refusals_and_saved_configurations(folder)
    local_damage(folder)
    read_rates(folder, WrappedMemoryTarget, "malloc")
    read_rates(folder, WrappedTarget, "aio")
    past_the_local_bound(folder)
    noise(folder)
    for kinds in ([WrappedTarget, WrappedTarget], [WrappedTarget, Target]):
        under_load(folder, kinds)
