"""Members, arrays and loads for the tests. The array is always named `array`."""

import random

from spdk_app import App, call, wait_until

KIB = 1 << 10
MIB = 1 << 20
HEADER = 128 * KIB
STRIP = 64 * KIB
BLOCK = 512
TWO_621 = [(6, 2, 1), (6, 2, 1)]
UNEQUAL = [(3, 2, 1), (5, 4, 2), (2, 1, 0)]


def describe(layout):
    return "+".join("({},{},{})".format(*group) for group in layout)


def member_names(layout):
    return [f"m{i}" for i in range(sum(data + parity for data, parity, _ in layout))]


def stripe_size(layout):
    return sum(data for data, _, _ in layout) * STRIP


def malloc(name, size=8 * MIB, block=BLOCK):
    return call("bdev_malloc_create", name=name, num_blocks=size // block, block_size=block)


def slow_member(name, size, microseconds):
    kinds = ("avg_read", "p99_read", "avg_write", "p99_write")
    delays = {f"{kind}_latency": microseconds for kind in kinds}
    base = f"under-{name}"
    return [malloc(base, size), call("bdev_delay_create", name=name, base_bdev_name=base, **delays)]


def group_of(shape):
    return dict(zip(("data", "parity", "coupling"), shape))


def create(layout, names, **options):
    groups = list(map(group_of, layout))
    return call("bdev_hierec_create", name="array", groups=groups, base_bdevs=names, **options)


def add_group(shape, names, **options):
    group = group_of(shape)
    return call("bdev_hierec_add_group", name="array", group=group, base_bdevs=names, **options)


def assemble(names, **options):
    return call("bdev_hierec_assemble", name="array", base_bdevs=names, **options)


def run(app, request):
    return app.rpc(request["method"], **request.get("params", {}))


def stats(app):
    return app.rpc("bdev_hierec_get_stats", name="array")


def total(report, key):
    return sum(member[key] for member in report["members"])


def lost(app):
    return [member["member"] for member in stats(app)["members"] if member["state"] == "lost"]


def replace(app, member, base):
    app.rpc("bdev_hierec_replace_member", name="array", member=member, base_bdev=base)


def random_data(size, seed=1):
    return random.Random(seed).randbytes(size)


def await_state(app, state):
    def report():
        now = stats(app)
        return now["state"] == state and now

    return wait_until(report, f"the state {state}")


def await_sweep(app, kind):
    """Waits for a scrub or rebuild to succeed. Returns its report and the progress that it showed."""
    seen = []

    def ended():
        sweep = stats(app)[kind]
        seen.append(sweep["percent"])
        return sweep["state"] not in ("idle", "running") and sweep

    sweep = wait_until(ended, f"the {kind}")
    assert sweep["state"] == "done" and sweep["bad_stripes"] == 0, sweep
    return sweep, seen[: -1 : max(1, len(seen) // 3)][:3] + seen[-1:]


def await_growth(app):
    wait_until(lambda: stats(app)["growth"]["state"] == "done", "the growth")


def scrub(app):
    app.rpc("bdev_hierec_start_scrub", name="array")
    return await_sweep(app, "scrub")[0]


def bdevperf(folder, config, *args, **options):
    """A bdevperf on both reactors that waits for `perform`."""
    args = ("-z", "-C", "-T", "array", *args)
    return App(folder, "bdevperf", *args, config=config, **options)


def perform(app, workload, size, seconds=1, depth=32, **options):
    jobs = app.rpc(
        "perform_tests",
        workload_type=workload,
        io_size=str(size),
        queue_depth=depth,
        time_in_sec=seconds,
        **options,
    )["results"]
    assert len(jobs) == 2 and all(job["io_failed"] == 0 < job["iops"] for job in jobs), jobs
    assert all((job["workload"], job["io_size"]) == (workload, size) for job in jobs), jobs
    return jobs


class Load(App):
    """A bdevperf that runs its jobs, each (workload, I/O size, first byte, length), until it is
    stopped. A failed I/O or a wrong byte ends it with an error."""

    def __init__(self, folder, config, jobs, seconds=3600, reactors=2):
        sections = [
            f"[job{i}]\nfilename=array\ncpumask={1 << i % reactors:#x}\niodepth=8\nrw={workload}\n"
            f"bs={size}\noffset={first // BLOCK}\nlength={length // BLOCK}\n"
            for i, (workload, size, first, length) in enumerate(jobs)
        ]
        job_file = folder / "jobs.ini"
        job_file.write_text("".join(sections))
        super().__init__(
            folder,
            "bdevperf",
            "-z",
            "-U",
            "-t",
            seconds,
            "-j",
            job_file,
            config=config,
            reactors=reactors,
        )

    def begin(self):
        self.running = self.send("perform_tests")
        self.proceed()

    def reads(self):
        return self.iostat("num_read_ops")["array"]

    def proceed(self, reads=300):
        goal = self.reads() + reads
        wait_until(lambda: self.reads() >= goal, "the load to go on")


def verify_jobs(layout, stripes):
    """Small and whole-stripe verifying jobs in the first stripes; the small ones share a stripe."""
    stripe = stripe_size(layout)
    small = stripes // 2 * stripe
    return [
        ("verify", 4 * KIB, 0, stripe // 2),
        ("verify", 4 * KIB, stripe // 2, small - stripe // 2),
        ("verify", stripe, small, stripes * stripe - small),
    ]


class Files:
    """An array on aio bdevs, filled with random data that can be read back and compared."""

    def __init__(self, folder, layout, stripes, **options):
        self.folder = folder
        self.size = HEADER + stripes * STRIP
        self.names = member_names(layout)
        self.data = random_data(stripes * stripe_size(layout))
        self.write([*self.bdevs(self.names), create(layout, self.names, **options)])

    def path(self, name):
        return self.folder / f"{name}.img"

    def bdev(self, name, file=None):
        path = self.path(file or name)
        if not path.exists():
            path.write_bytes(bytes(self.size))
        return call("bdev_aio_create", name=name, filename=str(path), block_size=BLOCK)

    def bdevs(self, names):
        return [self.bdev(name) for name in names]

    def config(self, names=None, **options):
        names = names or self.names
        return [*self.bdevs(names), assemble(names, **options)]

    def copy(self, config, *args):
        with App(self.folder, "spdk_dd", "--bs", 192 * KIB, *args, config=config, reactors=1) as dd:
            return dd.wait()

    def write(self, config):
        self.path("in").write_bytes(self.data)
        return self.copy(config, "--if", self.path("in"), "--ob", "array")

    def check(self, config, first=0):
        """Reads the array, compares it from byte `first` on, and returns SPDK's log."""
        self.path("out").unlink(missing_ok=True)
        log = self.copy(config, "--ib", "array", "--of", self.path("out"))
        same = self.path("out").read_bytes()[first:] == self.data[first:]
        assert same, "the array returned wrong data"
        return log

    def strips(self):
        return [self.path(name).read_bytes()[HEADER:] for name in self.names]

    def scribble(self, member, stripe):
        with self.path(self.names[member]).open("r+b") as file:
            file.seek(HEADER + stripe * STRIP)
            file.write(random.Random(member * 1000 + stripe).randbytes(STRIP))
