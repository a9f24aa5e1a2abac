#!/usr/bin/env python3
"""Times the command beside cp, par2 and zfec, and gives its peak memory. docs/cli.md has the figures.

Each round runs every contender once, between two runs of cp. A figure is the median over the rounds of its speed as a
multiple of cp's. A peer that is not on the PATH is named as skipped.
"""

import argparse
import filecmp
import os
import random
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

MIB = 1 << 20
# Every contender adds a third to the data, and loses a quarter of it.
LAYOUT = "2x6,2,1"

Timings = Iterator[tuple[str, float]]


def run(*command: str) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def timed(*command: str) -> float:
    # A virtual machine is slow to touch memory that it has not used lately, so each run gets some that it has.
    mebibytes = os.path.getsize("file") * 3 // 2 // MIB
    run("dd", "if=/dev/zero", "of=ballast", "bs=1M", f"count={mebibytes}", "status=none")
    os.remove("ballast")
    start = time.perf_counter()
    run(*command)
    return time.perf_counter() - start


def check_and_remove(copy: str) -> None:
    filecmp.clear_cache()
    if not filecmp.cmp("file", copy, shallow=False):
        raise SystemExit(f"{copy} differs from the file")
    os.remove(copy)


def cp() -> float:
    seconds = timed("cp", "--reflink=never", "file", "copy")
    os.remove("copy")
    return seconds


def hierec(program: str) -> Timings:
    yield "hierec: encode", timed(program, "encode", "file", "--layout", LAYOUT, "--out", "work")
    yield "hierec: verify", timed(program, "verify", "work")
    yield "hierec: decode", timed(program, "decode", "work", "--out", "copy")
    check_and_remove("copy")
    for shard in (0, 1, 8):
        os.remove(f"work/file.{shard:02}.hec")
    yield "hierec: decode, a quarter lost", timed(program, "decode", "work", "--out", "copy")
    check_and_remove("copy")
    yield "hierec: repair, a quarter lost", timed(program, "repair", "work")
    shutil.rmtree("work")


def zfec(program: str) -> Timings:
    os.mkdir("work")
    yield "zfec: encode", timed(program, "-q", "-k", "12", "-m", "16", "-d", "work", "file")
    shares = sorted(str(path) for path in Path("work").iterdir())
    for name, given in (("decode", shares[:12]), ("decode, a quarter lost", shares[3:15])):
        yield f"zfec: {name}", timed(str(Path(program).with_name("zunfec")), "-o", "copy", *given)
        check_and_remove("copy")
    shutil.rmtree("work")


def par2(program: str) -> Timings:
    """With 12 blocks and 4 for recovery, like the others. Its default of 2000 blocks is far slower."""
    os.mkdir("work")
    shutil.copy("file", "work/file")
    yield (
        "par2: encode",
        timed(program, "create", "-qq", "-b12", "-c4", "-n1", "-m2048", "work/file"),
    )
    yield "par2: verify", timed(program, "verify", "-qq", "work/file.par2")
    size = os.path.getsize("file")
    os.truncate("work/file", size - size // 4 + 4096)
    yield (
        "par2: repair, a quarter lost",
        timed(program, "repair", "-qq", "-m2048", "work/file.par2"),
    )
    check_and_remove("work/file")
    shutil.rmtree("work")


def speed(program: str, peers: list[str], rounds: int, mebibytes: int) -> None:
    generator = random.Random(1)
    with open("file", "wb") as file:
        file.writelines(generator.randbytes(MIB) for _ in range(mebibytes))
    contenders: list[tuple[Callable[[str], Timings], str]] = [(hierec, program)]
    for peer in (peer for peer in (zfec, par2) if peer.__name__ in peers):
        if path := shutil.which(peer.__name__):
            contenders.append((peer, path))
        else:
            print(f"SKIPPED {peer.__name__}: it is not on the PATH")

    results: dict[str, list[tuple[float, float]]] = {"cp": []}
    for _ in range(rounds):
        for contender, path in contenders:
            before, timings, after = cp(), list(contender(path)), cp()
            baseline = (before + after) / 2
            for name, seconds in [("cp", baseline), *timings]:
                results.setdefault(name, []).append((seconds, baseline / seconds))
    for name, pairs in results.items():
        times, ratios = zip(*pairs, strict=True)
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        print(f"{name:32} {statistics.median(times):6.2f} s  {statistics.median(ratios):5.2f} x cp  ({spread})")


def memory(program: str, mebibytes: int) -> None:
    """GNU time measures it, because a child of Python starts out with Python's own peak."""

    def peak(*arguments: str) -> None:
        run("time", "-f", "%M", "-o", "peak", program, *arguments)
        print(f"{arguments[0]} of {mebibytes} MiB: {int(Path('peak').read_text()) / 1024:.1f} MiB")

    with open("file", "wb") as file:
        file.truncate(mebibytes * MIB)
    peak("encode", "file", "--layout", LAYOUT, "--out", "work")
    os.remove("work/file.00.hec")
    os.truncate("work/file.08.hec", 4096)
    peak("decode", "work", "--out", "/dev/null")
    peak("repair", "work")
    peak("verify", "work")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["speed", "memory"])
    parser.add_argument("--hierec", default="target/release/hierec")
    parser.add_argument("--directory", default="/dev/shm")
    parser.add_argument("--mebibytes", type=int, default=1024)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--peers", nargs="*", default=["zfec", "par2"])
    options = parser.parse_args()
    program = os.path.abspath(options.hierec)
    with tempfile.TemporaryDirectory(dir=options.directory) as directory:
        os.chdir(directory)
        if options.what == "speed":
            speed(program, options.peers, options.rounds, options.mebibytes)
        else:
            memory(program, options.mebibytes)


if __name__ == "__main__":
    main()
