"""Adds the bdev_hierec methods to SPDK's rpc.py.

PYTHONPATH=spdk/scripts rpc.py --plugin hierec_rpc bdev_hierec_get_stats array0
"""

from __future__ import annotations

import argparse
import json
from typing import Any

FLAG: dict[str, Any] = {"action": "store_const", "const": True}
RATE_HELP = "the pace of scrub and rebuild on each member; 0 for no limit"


def group(text: str) -> dict[str, int]:
    try:
        data, parity, coupling = map(int, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError("give data,parity,coupling, such as 6,2,1") from None
    return {"data": data, "parity": parity, "coupling": coupling}


def switch(text: str) -> bool:
    if text not in ("on", "off"):
        raise argparse.ArgumentTypeError("give on or off")
    return text == "on"


class Method:
    """A subcommand whose arguments are the method's parameters."""

    def __init__(
        self, subparsers: Any, name: str, summary: str, bdev: str = "the array's bdev"
    ) -> None:
        self.name = f"bdev_hierec_{name}"
        self.parser = subparsers.add_parser(self.name, help=summary, description=summary)
        self.parser.set_defaults(func=self.call)
        self.keys: list[str] = []
        self.add("name", help=bdev)

    def add(self, *flags: str, **options: Any) -> None:
        self.keys.append(self.parser.add_argument(*flags, **options).dest)

    def call(self, args: argparse.Namespace) -> None:
        params = {key: vars(args)[key] for key in self.keys if vars(args)[key] is not None}
        result = args.client.call(self.name, params)
        if result is not True:
            print(json.dumps(result, indent=2))


def add_start_options(method: Method, force: str) -> None:
    method.add("-b", "--base-bdevs", nargs="+", required=True, help="the members")
    method.add("--verify", **FLAG, help="check every read")
    method.add("--stripe-buffers", type=int, help="size of the buffer pool (32)")
    method.add("--force", **FLAG, help=force)
    method.add("--journal", type=switch, metavar="on|off", help="on for a new array")
    method.add("--offload", **FLAG, help="have the targets decode their own groups")
    method.add("--trust-unmap", **FLAG, help="every member reads back zeros after an unmap")
    method.add("--sweep-mib-per-sec", type=int, help=RATE_HELP)
    method.add("--lease-ms", type=int, help="how long one check lets a member be used (750)")
    method.add("--io-timeout-sec", type=int, help="how long I/O waits for needed members (30)")


def spdk_rpc_plugin_initialize(subparsers: Any) -> None:
    create = Method(subparsers, "create", "Make a new hierec array, and zero its members")
    create.add("-g", "--groups", nargs="+", type=group, required=True, help="such as 6,2,1 6,2,1")
    create.add("-z", "--strip-size-kb", type=int, help="a power of two (64)")
    create.add("--journal-size-kb", type=int, help="on each member, a multiple of 128")
    create.add("--rotate-parity", type=switch, metavar="on|off", help="within each group (on)")
    add_start_options(create, "erase an existing array")

    assemble = Method(subparsers, "assemble", "Start an existing hierec array")
    add_start_options(assemble, "start even if the data may be old or torn")
    assemble.add("--wait", **FLAG, help="start once the members have all appeared")
    assemble.add("--wait-timeout-sec", type=int, help="then try without the rest (30); 0: never")
    assemble.add("--accept-stale", **FLAG, help="last resort: use members that missed writes")
    assemble.add("--upgrade", **FLAG, help="to superblock format 3")

    replace = Method(subparsers, "replace_member", "Put a bdev in a member's slot and rebuild it")
    replace.add("member", type=int, help="the slot, from 0")
    replace.add("base_bdev", help="the new member")
    replace.add("--force", **FLAG, help="erase a member of another array")

    grow = Method(subparsers, "add_group", "Add a group to a running array, which then grows")
    grow.add("-g", "--group", type=group, required=True, help="such as 6,2,1")
    grow.add("-b", "--base-bdevs", nargs="+", required=True, help="its members, which are zeroed")
    grow.add("--force", **FLAG, help="erase members of another array")

    fail = Method(subparsers, "fail_member", "Drop a member, and stop waiting for its return")
    fail.add("member", type=int, help="the slot, from 0")

    verify = Method(subparsers, "set_verify", "Turn the checking of reads on or off")
    verify.add("verify", type=switch, metavar="on|off")

    rate = Method(subparsers, "set_sweep_rate", "Limit the pace of scrub and rebuild")
    rate.add("sweep_mib_per_sec", type=int, help=RATE_HELP)

    wrap = Method(subparsers, "wrap", "On a target: make a member take commands", "the new bdev")
    wrap.add("-b", "--base-bdev", required=True, help="the disk")
    wrap.add("-g", "--group", required=True, help="any name, the same for a group's members")

    Method(subparsers, "unwrap", "Remove a wrapped member; its disk keeps its data", "its bdev")
    Method(subparsers, "delete", "Stop a hierec array; its members keep their data")
    Method(subparsers, "get_stats", "Show a hierec array's state, progress and counts")
    Method(subparsers, "start_scrub", "Check and repair every stripe")
    Method(subparsers, "stop_scrub", "End the running scrub")
