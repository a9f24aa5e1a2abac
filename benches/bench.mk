# hierec beside its peers; the top Makefile includes this file. docs/performance.md says what the peers need.
#
#   make bench                        the tables, and a race of the profiles; rewrites this CPU's page in docs/speed
#   make bench-sweep                  the sweep; rewrites it there too
#   make bench ARGS='encode --quick'  with ARGS, either runs a part and writes nothing
#   make bench-neon                   the modelled cycles of the NEON loops, beside ISA-L's
#   make test-isal                    the tests beside the real ISA-L, Jerasure, zfec and reed-solomon-erasure

CARGO ?= cargo
PYTHON ?= python3
PEERS := --release --manifest-path benches/peers/Cargo.toml
AARCH64 := aarch64-unknown-linux-gnu

.PHONY: bench bench-sweep bench-neon test-isal

bench:
	$(CARGO) run $(PEERS) -- table $(or $(ARGS),--write docs/speed)

bench-sweep:
	$(CARGO) run $(PEERS) -- sweep $(or $(ARGS),--write docs/speed)

bench-neon:
	$(CARGO) rustc --package hierec --release --target $(AARCH64) --target-dir $(CARGO_TARGET_DIR)/neon --crate-type staticlib
	$(PYTHON) -B benches/neon/model.py $(CARGO_TARGET_DIR)/neon/$(AARCH64)/release/libhierec.a

test-isal:
	$(CARGO) test $(PEERS)
