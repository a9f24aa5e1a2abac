"""OSDs down, EIO, backfill and operators' actions together, on both paths, with isa as the control.

Wrong bytes, an error or a hang with hierec fail the test. So does an abort or a scrub error, unless
isa shows the same one on the same path.
"""

import probe_peering
import rados
from cluster import Aborted, Pool
from layouts import EQUAL, UNEQUAL
from rounds import Operator

SEEDS = (1, 2)
SPARE_SEEDS = range(100, 106)
CASES = [
    EQUAL,
    UNEQUAL._replace(order="by-group"),
    EQUAL._replace(optimised=True),
    UNEQUAL._replace(optimised=True),
]
# These files hold Ceph's read loops. isa can abort there too, but hierec must not.
NEVER_EXCUSED = ("ECCommon", "ECBackend", "ECUtil")


def faults(cluster, case, seed, is_control=False, work=Operator.run):
    k, m = (sum(group[field] for group in case.groups) for field in (0, 1))
    options = ["plugin=isa", f"k={k}", f"m={m}"] if is_control else case.options
    label = f"{f'isa in place of {case}' if is_control else case}, {work.__name__} with seed {seed}"
    pool = Pool(cluster, options, case.optimised)
    operator = Operator(cluster, pool, seed)
    try:
        with cluster.short_logs():
            pool.trim_log()
            work(operator)
    except (AssertionError, rados.Error) as error:
        if not (is_control or isinstance(error, Aborted)):
            raise
        print(f"NOTE {label}: {error!r}")
        pool.abandon()
        return operator.scrub_errors | getattr(error, "causes", set())
    pool.delete()
    print(f"{label}: all reads are right, with {operator.stalls} waits for an OSD")
    for error in operator.scrub_errors:
        print(f"NOTE {label}: {error}")
    return operator.scrub_errors


def further_controls(cluster, case, seed):
    """Some faults depend on timing, and isa may end in another before it gets as far."""
    if case.groups != EQUAL.groups:
        yield faults(cluster, case, seed, is_control=True)
    if case.optimised:
        for spare in SPARE_SEEDS:
            yield faults(cluster, case, spare, is_control=True, work=Operator.repair_only)
        yield probe_peering.run_all(cluster)
    for spare in SPARE_SEEDS:
        yield faults(cluster, case, spare, is_control=True)


def run_all(cluster, seeds=SEEDS, cases=CASES):
    of_isa = {False: set(), True: set()}
    for case in cases:
        known = of_isa[case.optimised]
        for seed in seeds:
            if case.groups == EQUAL.groups:
                known |= faults(cluster, case, seed, is_control=True)
            found = faults(cluster, case, seed)
            assert not any(fault.startswith(NEVER_EXCUSED) for fault in found), found
            controls = further_controls(cluster, case, seed)
            while ours := found - known:
                more = next(controls, None)
                assert more is not None, f"isa does not show {ours}"
                known |= more
