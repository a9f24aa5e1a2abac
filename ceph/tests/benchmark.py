"""Measures, and asserts nothing about speed. Each round runs every plugin once."""

from statistics import median

from cluster import run

ROUNDS = 11
# Each peer has its fastest technique.
PLUGINS = {
    "hierec": ["groups=2x6,2,1", "k=12", "m=4"],
    "isa": ["k=12", "m=4", "technique=reed_sol_van"],
    "jerasure": ["k=12", "m=4", "technique=reed_sol_van"],
    "lrc": ["k=12", "m=2", "l=7"],
}
ERASED = [0, 1, 8]


def rate(plugin, size, lost):
    """In GB/s of data."""
    command = ["ceph_erasure_code_benchmark", "--plugin", plugin, "--size", size]
    command += ["--iterations", (2 << 30) // size, "--conf", "/dev/null"]
    command += ["--workload", "decode" if lost else "encode"]
    command += [word for option in PLUGINS[plugin] for word in ("--parameter", option)]
    command += [word for chunk in ERASED[:lost] for word in ("--erased", chunk)]
    seconds, kibibytes = run(*command).split()[-2:]
    return float(kibibytes) * 1024 / float(seconds) / 1e9


def run_all():
    print(f"GB/s (hierec's multiple of it), 12 data chunks in 16; medians of {ROUNDS} rounds")
    print("SKIPPED lrc with 3 losses: the tool keeps 14 of its 16 chunks, so it decodes nothing")
    for size in (12 * 4096, 3 << 20):
        for lost in (0, 1, 3):
            names = [name for name in PLUGINS if (name, lost) != ("lrc", 3)]
            rounds = [{name: rate(name, size, lost) for name in names} for _ in range(ROUNDS)]
            cells = [
                f"{name} {median(own[name] for own in rounds):.1f} "
                f"({median(own['hierec'] / own[name] for own in rounds):.2f})"
                for name in names
            ]
            work = f"decode {lost}" if lost else "encode  "
            print(f"{size >> 10:5} KiB, {work}: {', '.join(cells)}")
