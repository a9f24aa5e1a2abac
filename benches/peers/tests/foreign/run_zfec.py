"""run_zfec.py TOTAL INDEX...: reads those shards of a stripe end to end, and writes all its shards."""

import sys

import zfec

total, *indices = map(int, sys.argv[1:])
given = sys.stdin.buffer.read()
length = len(given) // len(indices)
shards = [given[at : at + length] for at in range(0, len(given), length)]
data = zfec.Decoder(len(indices), total).decode(shards, indices)
sys.stdout.buffer.writelines(zfec.Encoder(len(indices), total).encode(data))
