"""One monitor and some OSDs on BlueStore files, with no manager, on 127.0.0.1."""

import fcntl
import json
import os
import shutil
import socket
import struct
import subprocess
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import rados

FOLDER = Path("/tmp/cluster")
PATIENCE = 120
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
        self.monitor = self.spawn("ceph-mon", "-f", "-i", "a")
        self.client = rados.Rados(conffile=os.environ["CEPH_CONF"])
        self.client.connect()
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

    def check_daemons(self):
        ended = [osd for osd, process in self.osds.items() if process.poll() is not None]
        assert not ended and self.monitor.poll() is None, f"a daemon has crashed: OSDs {ended}"

    def up(self):
        self.check_daemons()
        return {osd["osd"] for osd in self.command("osd dump")["osds"] if osd["up"]}

    def start(self, osds):
        for osd in osds:
            self.osds[osd] = self.spawn("ceph-osd", "-f", "-i", osd)
        wait_until(lambda: self.up() == set(self.osds), "the OSDs to start")

    def kill(self, osds):
        for osd in osds:
            process = self.osds.pop(osd)
            process.kill()
            process.wait()
        self.command("osd down", ids=list(map(str, osds)), definitely_dead=True)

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
        names = {"pool": self.name, "pool2": self.name}
        self.cluster.command("osd pool delete", **names, yes_i_really_really_mean_it=True)

    def set(self, option, value):
        self.cluster.command("osd pool set", pool=self.name, var=option, val=str(value))

    def placement(self, pg=0):
        return self.cluster.command("pg map", pgid=f"{self.id}.{pg:x}")

    def query(self, pg=0):
        """What the primary says of the placement group, once it has the latest map."""
        self.cluster.check_daemons()
        self.cluster.client.wait_for_latest_osdmap()
        request = json.dumps({"prefix": "query", "pgid": f"{self.id}.{pg:x}"})
        status, output, _ = self.cluster.client.pg_command(
            f"{self.id}.{pg:x}", request, b"", timeout=10
        )
        return json.loads(output) if status == 0 else {"state": ""}

    def is_clean(self, pg):
        said = self.query(pg)
        self.states[pg] = said["state"]
        return (
            said["state"].startswith("active+clean") and said["acting"] == self.placement(pg)["up"]
        )

    def wait_until_clean(self):
        wait_until(lambda: all(map(self.is_clean, range(self.pgs))), ("a clean pool", self.states))
