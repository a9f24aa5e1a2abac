"""One monitor and some OSDs on BlueStore files, with no manager, on 127.0.0.1."""

import fcntl
import json
import os
import re
import shutil
import socket
import struct
import subprocess
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import rados

FOLDER = Path("/tmp/cluster")
PATIENCE = 120
SHORT_LOG = 20
CONFIG = f"""[global]
fsid = {uuid.uuid4()}
mon_host = [v2:127.0.0.1:3300]
public_addr = 127.0.0.1
cluster_addr = 127.0.0.1
auth_cluster_required = none
auth_service_required = none
auth_client_required = none
run_dir = {FOLDER}
admin_socket = {FOLDER}/$name.asok
log_file = {FOLDER}/$name.log
mon_cluster_log_file = {FOLDER}/cluster.log
mon_data = {FOLDER}/mon
osd_data = {FOLDER}/$name
mon_allow_pool_delete = true
mon_data_avail_crit = 0
mon_osd_down_out_interval = 0
paxos_propose_interval = 0.05
osd_pool_default_size = 3
osd_pool_default_pg_autoscale_mode = off
osd_crush_update_on_start = false
osd_class_update_on_start = false
osd_op_queue = wpq
osd_op_num_shards = 1
osd_op_num_threads_per_shard = 1
osd_recovery_sleep_hdd = 0
osd_recovery_sleep_degraded_hdd = 0
osd_max_backfills = 4
osd_snap_trim_sleep_hdd = 0
osd_max_markdown_count = 1000
osd_heartbeat_grace = 120
osd_scrub_min_interval = 1000000
ms_async_op_threads = 1
rados_osd_op_timeout = {PATIENCE}
bluestore_block_size = 2147483648
bluestore_cache_autotune = false
bluestore_cache_size = 67108864
bluestore_fsck_on_mkfs = false
bluestore_debug_inject_read_err = true
"""


class Refused(Exception):
    pass


class Aborted(AssertionError):
    """`causes` has the failed assertion of each OSD that has ended."""

    def __init__(self, osds):
        self.causes = set(map(last_words, osds))
        super().__init__(f"OSDs {osds} have aborted: {sorted(self.causes)}")


def log_of(osd):
    return (FOLDER / f"osd.{osd}.log").read_text(errors="replace")


def last_words(osd):
    log = log_of(osd)
    since_start = log[log.rfind("process ceph-osd, pid") :]
    found = re.search(r"\w+\.(cc|h): \d+: (FAILED )?ceph_a.*|Caught signal \(.*\)", since_start)
    return found[0] if found else f"osd.{osd} left no message"


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{command}: {done.stdout[-2000:]}{done.stderr[-2000:]}"
    return done.stdout


def raise_loopback():
    set_flags, up_and_running = 0x8914, 0x41
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, set_flags, struct.pack("16sH22x", b"lo", up_and_running))


class Cluster:
    """Each OSD is a host of its own. `racks` gives the number in each rack."""

    def __init__(self, racks):
        raise_loopback()
        shutil.rmtree(FOLDER, ignore_errors=True)
        FOLDER.mkdir()
        os.environ["CEPH_CONF"] = str(FOLDER / "ceph.conf")
        (FOLDER / "ceph.conf").write_text(CONFIG)
        run("ceph-mon", "--mkfs", "-i", "a")
        self.daemon_options = []
        self.start_monitor()
        self.client = rados.Rados(conffile=os.environ["CEPH_CONF"])
        self.client.connect()
        self.command("osd set-require-min-compat-client", version="squid")
        self.rack_of = [f"rack{rack}" for rack, count in enumerate(racks) for _ in range(count)]
        self.osds = {}
        ids = [str(uuid.uuid4()) for _ in self.rack_of]
        for osd, rack in enumerate(self.rack_of):
            self.command("osd new", uuid=ids[osd])
            place = [f"host=host{osd}", f"rack={rack}", "root=default"]
            self.command("osd crush add", id=osd, weight=1.0, args=place)
            (FOLDER / f"osd.{osd}").mkdir()
        self.command("osd crush set-device-class", ids=["all"], **{"class": "ssd"})
        with ThreadPoolExecutor(3) as pool:
            list(
                pool.map(
                    lambda osd: run("ceph-osd", "--mkfs", "-i", osd, "--osd-uuid", ids[osd]),
                    range(len(ids)),
                )
            )
        self.start(range(len(ids)))

    def spawn(self, *command):
        with (FOLDER / "stderr.log").open("a") as log:
            return subprocess.Popen(list(map(str, command)), stdout=log, stderr=log)

    def start_monitor(self):
        self.monitor = self.spawn("ceph-mon", "-f", "-i", "a", *self.daemon_options)

    def command(self, prefix, **arguments):
        request = json.dumps({"prefix": prefix, "format": "json", **arguments})
        status, output, message = self.client.mon_command(request, b"", timeout=PATIENCE)
        if status:
            raise Refused(message)
        return json.loads(output) if output.strip() else None

    def ask(self, osd, prefix, **arguments):
        """Through the OSD's admin socket."""
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(str(FOLDER / f"osd.{osd}.asok"))
            connection.sendall(json.dumps({"prefix": prefix, **arguments}).encode() + b"\0")
            with connection.makefile("rb") as stream:
                return stream.read(struct.unpack(">I", stream.read(4))[0])

    @contextmanager
    def configured(self, **options):
        """Sets options of all OSDs for a while."""

        def values(osd):
            return {
                name: json.loads(self.ask(osd, "config get", var=name))[name] for name in options
            }

        def wait_for(expected):
            wait_until(lambda: all(values(osd) == expected for osd in self.osds), options)

        before = values(min(self.osds))
        for name, value in options.items():
            self.command("config set", who="osd", name=name, value=value)
        wait_for(options)
        try:
            yield
        finally:
            for name in options:
                self.command("config rm", who="osd", name=name)
        wait_for(before)

    def short_logs(self):
        entries = str(SHORT_LOG)
        return self.configured(
            osd_min_pg_log_entries=entries, osd_max_pg_log_entries=entries, osd_pg_log_trim_min="1"
        )

    def ended(self):
        return [osd for osd, process in self.osds.items() if process.poll() is not None]

    def check_daemons(self):
        assert self.monitor.poll() is None, "the monitor has crashed"
        if ended := self.ended():
            raise Aborted(ended)

    def up(self):
        self.check_daemons()
        return {osd["osd"] for osd in self.command("osd dump")["osds"] if osd["up"]}

    def start(self, osds):
        for osd in osds:
            self.osds[osd] = self.spawn("ceph-osd", "-f", "-i", osd, *self.daemon_options)
        wait_until(lambda: self.up() == set(self.osds), "the OSDs to start")

    def kill(self, osds):
        for osd in osds:
            process = self.osds.pop(osd)
            process.kill()
            process.wait()
        self.command("osd down", ids=list(map(str, osds)), definitely_dead=True)

    def resume(self):
        """Starts all OSDs, and lets them recover."""
        for flag in ("nobackfill", "norecover"):
            self.command("osd unset", key=flag)
        self.start([osd for osd in range(len(self.rack_of)) if osd not in self.osds])

    def restore(self):
        self.resume()
        for osd in self.command("osd dump")["osds"]:
            if not osd["in"]:
                self.command("osd in", ids=[str(osd["osd"])])
            if osd["primary_affinity"] != 1:
                self.command("osd primary-affinity", id=osd["osd"], weight=1.0)

    def set_profile(self, name, *options):
        self.command("osd erasure-code-profile set", name=name, profile=list(options))
        return self.command("osd erasure-code-profile get", name=name)


class Pool:
    def __init__(self, cluster, options, optimised=False, overwrites=True, pgs=1):
        self.cluster, self.pgs, self.states = cluster, pgs, {}
        self.name = f"pool{uuid.uuid4().hex[:6]}"
        self.profile = cluster.set_profile(self.name, *options)
        shape = {"pg_num": pgs, "pool_type": "erasure", "erasure_code_profile": self.name}
        cluster.command("osd pool create", pool=self.name, **shape)
        self.set("min_size", self.profile["k"])
        if overwrites:
            self.set("allow_ec_overwrites", "true")
        if optimised:
            self.set("allow_ec_optimizations", "true")
        self.id = wait_until(
            lambda: (
                cluster.client.wait_for_latest_osdmap() or cluster.client.pool_lookup(self.name)
            ),
            "the pool",
        )
        self.io = cluster.client.open_ioctx(self.name)
        self.wait_until_clean()

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        if kind is None:
            self.delete()

    def delete(self):
        self.cluster.check_daemons()
        self.io.close()
        self.drop()

    def abandon(self):
        """Deletes a pool that has made OSDs abort. They may do so again before they learn of it."""

        def is_restored():
            try:
                self.cluster.restore()
            except Aborted:
                self.cluster.kill(self.cluster.ended())
                return False
            return True

        self.drop()
        wait_until(is_restored, "the OSDs to stay up")

    def drop(self):
        names = {"pool": self.name, "pool2": self.name}
        self.cluster.command("osd pool delete", **names, yes_i_really_really_mean_it=True)

    def set(self, option, value):
        self.cluster.command("osd pool set", pool=self.name, var=option, val=str(value))

    def placement(self, pg=0):
        return self.cluster.command("pg map", pgid=f"{self.id}.{pg:x}")

    def trim_log(self):
        """With short logs, a chunk that moves after this is backfilled, and not recovered by the log."""
        for _ in range(2 * SHORT_LOG):
            self.io.write_full("filler", b"")
        self.io.remove_object("filler")
        assert self.query()["info"]["log_tail"] != "0'0"

    def move(self, chunks, pg=0):
        """Each chunk takes the next one's OSD. A single one goes to a spare OSD."""
        osds = self.placement(pg)["up"]
        spare = next(osd for osd in self.cluster.osds if osd not in osds)
        targets = [osds[chunk] for chunk in chunks[1:] + chunks[:1]] if chunks[1:] else [spare]
        for chunk, osd in zip(chunks, targets):
            osds[chunk] = osd
        self.cluster.command("osd pg-upmap", pgid=f"{self.id}.{pg:x}", id=osds)
        return osds

    def spoil(self, name, chunk):
        """The chunk gives EIO until it is rebuilt or its OSD restarts."""
        osd = self.cluster.command("osd map", pool=self.name, object=name)["acting"][chunk]
        self.cluster.ask(osd, "injectdataerr", pool=self.name, objname=name, shardid=chunk)

    def edit_store(self, osd, chunk, *arguments):
        """Runs ceph-objectstore-tool on a chunk of the first placement group. Its OSD must be down."""
        store = ["--data-path", FOLDER / f"osd.{osd}", "--pgid", f"{self.id}.0s{chunk}"]
        run("ceph-objectstore-tool", "--no-mon-config", *store, *arguments)

    def deep_scrub(self, pg=0):
        """Returns the number of errors."""

        def stats():
            return wait_until(lambda: self.query(pg).get("info"), "the primary")["stats"]

        wait_until(lambda: "scrubbing" not in self.query(pg)["state"], "an earlier scrub")
        before = stats()["last_deep_scrub_stamp"]
        self.tell("deep-scrub", pg)
        wait_until(lambda: stats()["last_deep_scrub_stamp"] != before, "a deep scrub")
        return stats()["stat_sum"]["num_scrub_errors"]

    def query(self, pg=0):
        return json.loads(self.tell("query", pg) or '{"state": ""}')

    def tell(self, prefix, pg):
        """What the primary of the placement group answers, once it has the latest map."""
        self.cluster.check_daemons()
        self.cluster.client.wait_for_latest_osdmap()
        request = json.dumps({"prefix": prefix, "pgid": f"{self.id}.{pg:x}"})
        status, output, _ = self.cluster.client.pg_command(
            f"{self.id}.{pg:x}", request, b"", timeout=10
        )
        return output if status == 0 else None

    def is_clean(self, pg):
        said = self.query(pg)
        self.states[pg] = said["state"]
        return (
            said["state"].startswith("active+clean") and said["acting"] == self.placement(pg)["up"]
        )

    def wait_until_clean(self):
        wait_until(lambda: all(map(self.is_clean, range(self.pgs))), ("a clean pool", self.states))
