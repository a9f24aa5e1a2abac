"""A small NVMe/TCP host, so that a test can send one command at a time to a running process."""

import socket
import struct

from arrays import BLOCK, KIB
from spdk_app import PATIENCE

LOOPBACK = {"trtype": "tcp", "adrfam": "ipv4", "traddr": "127.0.0.1"}
HOST_NQN = b"nqn.2016-06.io.spdk:tests"
PIECE = 128 * KIB
FLUSH, WRITE, READ, WRITE_ZEROES, DATASET, FABRICS = 0, 1, 2, 8, 9, 0x7F
CAPSULE, RESPONSE, TO_TARGET, TO_HOST, READY = 4, 5, 6, 7, 9  # the kinds of PDU


class CommandError(Exception):
    """Its argument is the status: the type in the high byte, and the code in the low one."""


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return {**LOOPBACK, "trsvcid": str(probe.getsockname()[1])}


class Queue:
    def __init__(self, address, nqn, number, controller):
        self.socket = socket.create_connection(("127.0.0.1", int(address["trsvcid"])), PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stream = self.socket.makefile("rb")
        self.send(0, bytes(120))
        self.receive()
        names = struct.pack("<16sH238x256s256s256x", b"tests", controller, nqn.encode(), HOST_NQN)
        self.controller = self.run(FABRICS, 1, {10: number << 16, 11: 31}, names)[0] & 0xFFFF

    def send(self, kind, header, data=b"", flags=0):
        size = 8 + len(header)
        common = struct.pack("<BBBBI", kind, flags, size, size if data else 0, size + len(data))
        self.socket.sendall(common + header + data)

    def take(self, size):
        if len(data := self.stream.read(size)) < size:
            raise ConnectionError("the target has closed the connection")
        return data

    def receive(self):
        kind, flags, _, data_at, size = struct.unpack("<BBBBI", self.take(8))
        body = self.take(size - 8)
        return kind, flags, body, body[data_at - 8 :] if data_at else b""

    def run(self, opcode, nsid, dwords, data=b"", expected=0):
        """Returns dword 0 and the data that came back."""
        command = [opcode | 0x4000, nsid, *(dwords.get(i, 0) for i in range(2, 16))]
        inline = 0 < len(data) <= 4 * KIB
        command[8:10] = len(data) or expected, (0x01 if inline else 0x5A) << 24
        self.send(CAPSULE, struct.pack("<16I", *command), data if inline else b"")
        received = b""
        while True:
            kind, flags, body, payload = self.receive()
            received += payload
            if kind == READY:
                _, tag, offset, size = struct.unpack_from("<HHII", body)
                header = struct.pack("<HHII4x", 0, tag, offset, size)
                self.send(TO_TARGET, header, data[offset : offset + size], flags=4)
            elif kind == TO_HOST and flags & 8:
                return 0, received
            elif kind == RESPONSE:
                result, status = struct.unpack("<I10xH", body)
                if status >> 1 & 0x7FF:
                    raise CommandError(status >> 1 & 0x7FF)
                return result, received


class Initiator:
    def __init__(self, address, nqn):
        self.admin = Queue(address, nqn, 0, 0xFFFF)
        self.admin.run(FABRICS, 0, {11: 0x14, 12: 0x460001})  # enables the controller
        self.queue = Queue(address, nqn, 1, self.admin.controller)
        self.nsid = 1

    def close(self):
        for queue in (self.queue, self.admin):
            queue.stream.close()
            queue.socket.close()

    def blocks(self, opcode, offset, size, **transfer):
        dwords = {10: offset // BLOCK, 12: size // BLOCK - 1}
        return self.queue.run(opcode, self.nsid, dwords, **transfer)[1]

    def read(self, offset, size):
        pieces = ((at, min(PIECE, size - at)) for at in range(0, size, PIECE))
        return b"".join(self.blocks(READ, offset + at, n, expected=n) for at, n in pieces)

    def write(self, offset, data):
        for at in range(0, len(data), PIECE):
            piece = data[at : at + PIECE]
            self.blocks(WRITE, offset + at, len(piece), data=piece)

    def zero(self, offset, size):
        self.blocks(WRITE_ZEROES, offset, size)

    def unmap(self, offset, size):
        extent = struct.pack("<4xIQ", size // BLOCK, offset // BLOCK)
        self.queue.run(DATASET, self.nsid, {11: 4}, extent)

    def flush(self):
        self.queue.run(FLUSH, self.nsid, {})


def fails(operation, *args):
    try:
        operation(*args)
    except CommandError:
        return True
    return False


def listen(app, nqn, address, bdevs, **transport):
    if not app.rpc("nvmf_get_transports"):
        options = {"iobuf_small_cache_size": 16, "iobuf_large_cache_size": 16, **transport}
        app.rpc("nvmf_create_transport", trtype="tcp", **options)
    app.rpc("nvmf_create_subsystem", nqn=nqn, allow_any_host=True)
    for bdev in bdevs:
        app.rpc("nvmf_subsystem_add_ns", nqn=nqn, namespace=bdev)
    app.rpc("nvmf_subsystem_add_listener", nqn=nqn, listen_address=address)


def open_bdev(app, name="array"):
    """Exports a bdev of an spdk_tgt, and connects to it."""
    address = free_address()
    nqn = f"nqn.2016-06.io.spdk:port{address['trsvcid']}"
    listen(app, nqn, address, [{"bdev_name": name}])
    return Initiator(address, nqn)
