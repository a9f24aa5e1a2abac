"""Rounds of faults and operators' actions on one pool, in a random order."""

import random
import re
import time
from concurrent.futures import ThreadPoolExecutor, wait

from client import Client
from cluster import log_of, wait_until

ROUNDS = 2
STALL_SECONDS = 10
NO_OSD = 0x7FFFFFFF


class Operator:
    """The seed decides the placement and every step, whatever the plugin."""

    def __init__(self, cluster, pool, seed):
        self.cluster, self.pool, self.dice = cluster, pool, random.Random(seed)
        self.chunks = len(pool.placement()["up"])
        osds = self.dice.sample(sorted(cluster.osds), self.chunks)
        cluster.command("osd pg-upmap", pgid=f"{pool.id}.0", id=osds)
        pool.wait_until_clean()
        self.client, self.worker = Client(pool, seed), ThreadPoolExecutor(1)
        self.victims, self.stalls, self.scrub_errors = [], 0, set()
        pool.set("min_size", self.chunks - 2)

    def stop_or_start(self):
        osd = self.dice.choice(self.victims)
        (self.cluster.kill if osd in self.cluster.osds else self.cluster.start)([osd])

    def mark_out(self):
        self.cluster.command("osd out", ids=[str(self.dice.choice(self.victims))])

    def move_chunks(self):
        number = self.dice.choice([1, 2, 3, 8, 12, self.chunks])
        self.pool.move(
            self.dice.sample(range(self.chunks), number), self.dice.randrange(self.pool.pgs)
        )

    def split(self):
        self.pool.pgs = 2
        self.pool.set("pg_num_actual", 2)
        self.pool.set("pgp_num_actual", 2)

    def change_primary(self):
        primary = self.pool.placement()["up"][0]
        if primary != NO_OSD:
            self.cluster.command("osd primary-affinity", id=primary, weight=0.0)

    def read_fast(self):
        self.pool.set("fast_read", "true")

    def pause_backfill(self):
        self.cluster.command("osd set", key="nobackfill")

    def start_scrub(self):
        self.pool.tell("deep-scrub", self.dice.randrange(self.pool.pgs))

    def serve(self, work):
        """Only a placement group that stays inactive gets its OSDs back. A hang in an active one fails."""
        job, last_active = self.worker.submit(work), time.monotonic()
        while not wait([job], timeout=0.5).done:
            states = [self.pool.query(pg)["state"].split("+") for pg in range(self.pool.pgs)]
            if all("active" in state for state in states):
                last_active = time.monotonic()
            elif time.monotonic() > last_active + STALL_SECONDS:
                self.stalls += 1
                self.cluster.resume()
                last_active = time.monotonic()
        self.cluster.check_daemons()
        job.result()

    def merge(self):
        """In the steps that a manager takes."""
        pool = self.pool
        for pg in range(2):
            self.cluster.command("osd rm-pg-upmap", pgid=f"{pool.id}.{pg}")
        pool.set("pgp_num_actual", 1)
        pool.wait_until_clean()
        pool.set("pg_num_actual", 1)
        pool.pgs = 1

        def is_merged():
            self.cluster.check_daemons()
            return self.cluster.command("osd pool get", pool=pool.name, var="pg_num")["pg_num"] == 1

        wait_until(is_merged, "the merge")
        pool.wait_until_clean()

    def repair(self):
        with self.cluster.configured(osd_scrub_auto_repair="true"):
            self.pool.deep_scrub()
            self.pool.wait_until_clean()
        primary = self.pool.placement()["acting"][0]
        start = len(log_of(primary))
        if self.pool.deep_scrub():
            wait_until(lambda: re.search(r"scrub \d+ errors", log_of(primary)[start:]), "the log")
            kinds = re.findall(r"\[ERR\] : .* : ([a-z' ]+)", log_of(primary)[start:])
            assert kinds, log_of(primary)[start:]
            self.scrub_errors |= {f"after a repair, scrub finds: {kind}" for kind in kinds}

    def likely_chunks(self):
        """Small objects have bytes only in the first chunks and the parity."""
        return [*range(self.chunks), *[0, 1, *range(self.chunks - 4, self.chunks)] * 2]

    def spoil(self):
        for name in self.client.contents:
            self.pool.spoil(name, self.dice.choice(self.likely_chunks()))

    def repair_only(self):
        self.client.snapshot()
        self.client.overwrite()
        self.spoil()
        self.repair()

    def run_round(self, actions):
        """One chunk of every object gives EIO and two OSDs may be down, which makes three losses."""
        dice, pool = self.dice, self.pool
        self.spoil()
        first = dice.choice([0, 1, dice.randrange(self.chunks)])
        second = dice.choice([chunk for chunk in self.likely_chunks() if chunk != first])
        self.victims = [pool.placement()["up"][chunk] for chunk in (first, second)]
        self.cluster.kill(self.victims[:1])
        for action in actions:
            self.serve(self.client.work)
            action()
        self.serve(self.client.work)
        pool.set("fast_read", "false")
        self.cluster.restore()
        pool.wait_until_clean()
        if pool.pgs > 1:
            self.merge()
        self.repair()
        self.serve(self.client.check)

    def run(self):
        actions = [self.stop_or_start] * 4 + [self.move_chunks] * 4
        actions += [self.mark_out, self.split, self.change_primary, self.read_fast]
        actions += [self.pause_backfill, self.start_scrub]
        self.dice.shuffle(actions)
        for number in range(ROUNDS):
            self.run_round(actions[number::ROUNDS])
