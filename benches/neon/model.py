"""Prints the modelled cycles of the NEON loops beside ISA-L's: model.py LIBRARY.

LIBRARY is hierec's archive for AArch64. qemu traces the instructions that each call executes, and
llvm-mca times that trace on its model of a core. The difference between a shorter call and a longer
one leaves the loop alone. The model knows neither caches nor mispredicted branches.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
CORES = ("n1", "v1", "v2")
STEP = 256
# The default profile gives short shards the plain loop, and longer ones that which prefetches.
PLAIN, PREFETCHING = 256, 1152


class Case(NamedTuple):
    groups: int
    data: int
    parity: int

    def __str__(self) -> str:
        if self.groups == 1:
            return f"{self.data} inputs, {self.parity} output{'s' * (self.parity > 1)}"
        return f"{self.groups}×({self.data},{self.parity},1)"


CASES = [Case(1, 10, outputs) for outputs in range(1, 7)]
CASES += [Case(2, 6, 2), Case(2, 6, 3), Case(2, 6, 4)]


def tool(*names: str) -> str:
    for name in names:
        if path := shutil.which(name):
            return path
    sys.exit(f"{names[0]} is not installed: docs/performance.md lists the packages")


def run(*command: str | Path, text: str = "") -> str:
    result = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{result.stderr}")
    return result.stdout


def isal_source() -> Path:
    """The ISA-L inside the package that the other benchmarks race against."""
    manifest = ROOT / "benches/peers/Cargo.toml"
    listed = run(tool("cargo"), "metadata", "--format-version=1", "--manifest-path", manifest)
    package = next(p for p in json.loads(listed)["packages"] if p["name"] == "erasure-isa-l-sys")
    return Path(package["manifest_path"]).parent / "vendor/isa-l"


class Tracer:
    def __init__(self, library: str, folder: Path) -> None:
        self.program, self.log = folder / "calls", folder / "log"
        isal, compiler = isal_source(), tool("aarch64-linux-gnu-gcc")
        sources = isal / "erasure_code/aarch64"
        common = ["-O2", "-ffunction-sections", f"-I{ROOT}/include", f"-I{isal}/include"]
        run(
            compiler,
            *common,
            "-c",
            sources / "ec_aarch64_highlevel_func.c",
            "-o",
            folder / "isal.o",
        )
        strict = ["-Wall", "-Wextra", "-Werror", "-static", "-Wl,--gc-sections"]
        parts = [HERE / "calls.c", folder / "isal.o", *sources.glob("*_dot_prod_neon.S")]
        run(compiler, *common, *strict, *parts, library, "-o", self.program)

        listing = run(tool("aarch64-linux-gnu-objdump"), "-d", "--no-show-raw-insn", self.program)
        self.mark = int(re.findall(r"^(\w+) <mark>:", listing, re.MULTILINE)[0], 16)
        lines = re.findall(r"^ +(\w+):\t(.*)", listing, re.MULTILINE)
        self.instructions = {int(address, 16): for_model(line) for address, line in lines}
        self.qemu = tool("qemu-aarch64")
        is_recent = "-one-insn-per-tb" in run(self.qemu, "-h")
        self.stepping = "-one-insn-per-tb" if is_recent else "-singlestep"

    def traces(self, side: str, case: Case, lengths: list[int]) -> list[str]:
        """The instructions of a call for each length."""
        options: list[str | Path] = [self.stepping, "-d", "exec,nochain", "-D", self.log]
        arguments = [str(number) for number in (*case, *lengths)]
        run(self.qemu, "-cpu", "max,sve=off", *options, self.program, side, *arguments)
        addresses = [int(line.split("/")[1], 16) for line in self.log.read_text().splitlines()]
        marks = [index for index, address in enumerate(addresses) if address == self.mark]
        calls = [addresses[start:end] for start, end in zip(marks[::2], marks[1::2], strict=True)]
        return ["\n".join(self.instructions[address] for address in call) for call in calls]


def for_model(instruction: str) -> str:
    """The trace has followed the branches, so they need no target. A call would count 100 cycles."""
    instruction = re.sub(r"\w+ <.*", ".", instruction.split("//")[0])
    return re.sub(r"^bl(r?)\b", r"b\1", instruction)


def cycles(trace: str, core: str) -> int:
    options = ["-mtriple=aarch64", f"-mcpu=neoverse-{core}", "-iterations=1"]
    views = ["-all-views=false", "-summary-view"]
    report = run(tool("llvm-mca-22", "llvm-mca"), *options, *views, text=trace)
    return int(re.findall(r"Total Cycles: +(\d+)", report)[0])


def loop_cycles(tracer: Tracer, side: str, case: Case, length: int) -> list[float]:
    """On each core, for 64 bytes of every shard."""
    shorter, longer = tracer.traces(side, case, [length, length + STEP])
    return [(cycles(longer, core) - cycles(shorter, core)) * 64 / STEP for core in CORES]


def row(tracer: Tracer, case: Case) -> str:
    peer = loop_cycles(tracer, "isal", case, PLAIN)
    if case.groups == 1 and case.parity == 6:
        # ISA-L takes five outputs and then one. Two calls of three may be faster.
        halves = loop_cycles(tracer, "isal", case._replace(parity=3), PLAIN)
        peer = [min(whole, 2 * half) for whole, half in zip(peer, halves, strict=True)]
    plain, prefetching = (loop_cycles(tracer, "hierec", case, n) for n in (PLAIN, PREFETCHING))
    cells = [
        f"{theirs:.0f}: {theirs / first:.2f}×, {theirs / second:.2f}×"
        for theirs, first, second in zip(peer, plain, prefetching, strict=True)
    ]
    return f"| {case} | {' | '.join(cells)} |"


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        tracer = Tracer(sys.argv[1], Path(folder))
        print("Modelled: ISA-L's cycles, and the speed of hierec's plain and prefetching loops.\n")
        print(f"| Work | {' | '.join(f'Neoverse {core.upper()}' for core in CORES)} |")
        print("|---" + "|--:" * len(CORES) + "|")
        for case in CASES:
            print(row(tracer, case), flush=True)


if __name__ == "__main__":
    main()
