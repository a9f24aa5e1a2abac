# hierec beside its peers; the top Makefile includes this file. docs/performance.md says what the peers need.
#
#   make bench                        the tables; rewrites them in docs/performance.md, and the charts
#   make bench-sweep                  the sweep; rewrites it there too
#   make bench ARGS='encode --quick'  with ARGS, either runs a part and writes nothing
#   make test-isal                    the tests beside the real ISA-L

CARGO ?= cargo
PEERS := --release --manifest-path benches/peers/Cargo.toml

.PHONY: bench bench-sweep test-isal

bench:
	$(CARGO) run $(PEERS) -- table $(or $(ARGS),--write docs)

bench-sweep:
	$(CARGO) run $(PEERS) -- sweep $(or $(ARGS),--write docs)

test-isal:
	$(CARGO) test $(PEERS)
