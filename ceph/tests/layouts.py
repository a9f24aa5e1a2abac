"""The layouts that every test runs on, and objects to put into their pools."""

import random
from typing import NamedTuple

KIB = 1 << 10
MIB = 1 << 20


class Case(NamedTuple):
    groups: tuple  # of (data, parity, coupling)
    bound: int  # the losses that the second group just survives
    optimised: bool = False
    order: str = "data-first"
    deltas: bool = False

    @property
    def text(self):
        return "+".join(",".join(map(str, group)) for group in self.groups)

    @property
    def options(self):
        options = ["plugin=hierec", f"groups={self.text}", f"chunk-order={self.order}"]
        return options + ["parity-deltas=true"] * self.deltas

    def chunks(self, group):
        """Data, then parity."""
        kinds = [
            (own, kind)
            for own, sizes in enumerate(self.groups)
            for kind in (0, 1)
            for _ in range(sizes[kind])
        ]
        if self.order == "data-first":
            kinds.sort(key=lambda chunk: chunk[1])
        return [chunk for chunk, (own, _) in enumerate(kinds) if own == group]

    def __str__(self):
        path = "optimised" if self.optimised else "old"
        return f"{self.text}, {self.order}, {path} path{' with deltas' * self.deltas}"


EQUAL = Case(((6, 2, 1), (6, 2, 1)), 3)
UNEQUAL = Case(((3, 2, 1), (5, 3, 1), (2, 2, 1)), 5)
CASES = [
    case._replace(optimised=optimised) for case in (EQUAL, UNEQUAL) for optimised in (False, True)
]
ISA = ["plugin=isa", "k=12", "m=4"]
CASES_AND_BY_GROUP = [*CASES, UNEQUAL._replace(order="by-group")]


class Objects:
    """Knows what a pool must hold."""

    def __init__(self, pool, sizes):
        self.pool, self.dice, self.contents = pool, random.Random(1), {}
        for number, size in enumerate(sizes):
            self.contents[f"object{number}"] = bytearray(self.dice.randbytes(size))
            pool.io.write_full(f"object{number}", bytes(self.contents[f"object{number}"]))

    def overwrite(self):
        for name, data in self.contents.items():
            for longest in (100, 5 * KIB, 200 * KIB):
                at, new = (
                    self.dice.randint(0, len(data)),
                    self.dice.randbytes(self.dice.randint(1, longest)),
                )
                self.pool.io.write(name, new, at)
                data[at : at + len(new)] = new

    def check(self):
        for name, data in self.contents.items():
            assert self.pool.io.read(name, len(data) + 1) == data, name
            for longest in (10, 9 * KIB, 100 * KIB):
                at, size = self.dice.randint(0, len(data)), self.dice.randint(1, longest)
                assert self.pool.io.read(name, size, at) == data[at : at + size], (name, at, size)
