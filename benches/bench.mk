# hierec beside its peers; the top Makefile includes this file. docs/performance.md says what the peers need.
#
#   make bench                        the table and the sweep; rewrites docs/performance.md and its chart
#   make bench ARGS='encode --quick'  some rows of the table; writes nothing
#   make bench-sweep [ARGS=groups]    the sweep or a part of it; writes nothing
#   make test-isal                    the tests beside the real ISA-L

CARGO ?= cargo
PEERS := --release --manifest-path benches/peers/Cargo.toml

.PHONY: bench bench-sweep test-isal

bench:
ifeq ($(ARGS),)
	$(CARGO) run $(PEERS) -- table --write docs
	$(CARGO) run $(PEERS) -- sweep --write docs
else
	$(CARGO) run $(PEERS) -- table $(ARGS)
endif

bench-sweep:
	$(CARGO) run $(PEERS) -- sweep $(ARGS)

test-isal:
	$(CARGO) test $(PEERS)
