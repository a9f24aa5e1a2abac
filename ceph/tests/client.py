"""A client that changes tiny, sparse and truncated objects at random, and keeps snapshots."""

import rados
from layouts import KIB, Objects

SIZES = [1, 4 * KIB, 4097, 8 * KIB, 9000, 22 * KIB, 30 * KIB, 48 * KIB, 53 * KIB, 100001, 400 * KIB]


class Client(Objects):
    def __init__(self, pool, seed):
        super().__init__(pool, SIZES)
        self.dice.seed(seed)
        self.snapshots = {}

    def write(self, name, at, size):
        data, new = self.contents[name], self.dice.randbytes(size)
        self.pool.io.write(name, new, at)
        data[:] = data[:at].ljust(at, b"\0") + new + data[at + size :]

    def truncate(self, name, size):
        self.pool.io.trunc(name, size)
        self.contents[name] = self.contents[name][:size].ljust(size, b"\0")

    def change(self):
        """Objects tend back to their first size, so that tiny ones remain."""
        dice = self.dice
        name, first_size = dice.choice(list(zip(self.contents, SIZES)))
        size = len(self.contents[name])
        match dice.choice(["overwrite"] * 3 + ["leave a hole", "truncate", "truncate"]):
            case "overwrite":
                longest = dice.choice([10, 5 * KIB, min(first_size, 80 * KIB)])
                self.write(name, dice.randint(0, size), dice.randint(1, longest))
            case "leave a hole":
                self.write(name, size + dice.randint(1, 100 * KIB), dice.randint(1, 5 * KIB))
            case "truncate":
                self.truncate(name, dice.choice([first_size, dice.randint(0, first_size)]))

    def snapshot(self):
        """The latest two are kept."""
        io = self.pool.io
        copies = {name: bytes(data) for name, data in self.contents.items()}
        self.snapshots[io.create_self_managed_snap()] = copies
        for old in sorted(self.snapshots)[:-2]:
            io.remove_self_managed_snap(old)
            del self.snapshots[old]
        io.set_self_managed_snap_write(sorted(self.snapshots, reverse=True))

    def check(self):
        super().check()
        for snapshot, copies in self.snapshots.items():
            self.pool.io.set_read(snapshot)
            for name, data in copies.items():
                assert self.pool.io.read(name, len(data) + 1) == data, (name, snapshot)
        self.pool.io.set_read(rados.LIBRADOS_SNAP_HEAD)

    def work(self):
        self.check()
        if self.dice.random() < 0.2:
            self.snapshot()
        for _ in range(self.dice.choice([3, 10, 25])):
            self.change()
        self.check()
