# make SPDK_DIR=...        build/libspdk_bdev_hierec.so, for an SPDK built with --with-shared
# make test SPDK_DIR=...   the tests in real SPDK; TESTS='name ...' picks some
# make check               the stripe logic on members in memory; needs no SPDK
# make lint                formatters, linters and the type checker, which it takes from PyPI

BUILD ?= build
CFLAGS ?= -O2 -g
PYTHON ?= python3
SANITIZE ?= -fsanitize=address,undefined -fno-sanitize-recover=all

ifndef HIEREC_LIB
HIEREC_LIB := $(or $(CARGO_TARGET_DIR),../target)/c/libhierec.a
$(HIEREC_LIB): FORCE
	$(MAKE) -C .. lib
endif

COMPILE = $(CC) -std=gnu11 -Wall -Wextra -Werror -MMD -MP -I../include -iquote core $(CFLAGS)
HIEREC_LIBS := $(HIEREC_LIB) -lpthread -ldl -lm

# SPDK_DIR is a built source tree, or a prefix that SPDK was installed to.
SPDK_PKG_CONFIG = PKG_CONFIG_PATH="$(SPDK_DIR)/build/lib/pkgconfig:$(SPDK_DIR)/lib/pkgconfig:$$PKG_CONFIG_PATH" pkg-config
SPDK_PACKAGES := spdk_bdev spdk_env_dpdk
SPDK_CFLAGS = $(patsubst -I%,-isystem %,$(shell $(SPDK_PKG_CONFIG) --cflags $(SPDK_PACKAGES)))
SPDK_LIBS = $(shell $(SPDK_PKG_CONFIG) --libs $(SPDK_PACKAGES))
comma := ,
SPDK_RPATH = $(patsubst -L%,-Wl$(comma)-rpath$(comma)%,$(filter -L%,$(SPDK_LIBS)))

MODULE := $(BUILD)/libspdk_bdev_hierec.so
MODULE_OBJECTS := $(patsubst %.c,$(BUILD)/module/%.o,$(wildcard core/*/*.c bdev/*.c))
UNIT_OBJECTS := $(patsubst %.c,$(BUILD)/unit/%.o,$(wildcard core/*/*.c tests/unit/*.c))

.DEFAULT_GOAL := all
.PHONY: all test check lint clean have-spdk FORCE

all: $(MODULE)

have-spdk:
	@$(SPDK_PKG_CONFIG) --exists $(SPDK_PACKAGES) || \
		{ echo "No SPDK found: set SPDK_DIR to one built with --with-shared" >&2; exit 1; }

$(BUILD)/module/%.o: %.c | have-spdk
	@mkdir -p $(@D)
	$(COMPILE) -D_GNU_SOURCE -fPIC -fvisibility=hidden $(SPDK_CFLAGS) -c $< -o $@

$(MODULE): $(MODULE_OBJECTS) $(HIEREC_LIB)
	$(CC) $(CFLAGS) -shared $(MODULE_OBJECTS) -Wl,--as-needed,--gc-sections,--exclude-libs,ALL,-z,defs \
		$(HIEREC_LIBS) $(SPDK_LIBS) $(SPDK_RPATH) $(LDFLAGS) -o $@

test: $(MODULE)
	sh tests/layers.sh $(MODULE_OBJECTS)
	SPDK_DIR="$(SPDK_DIR)" HIEREC_MODULE="$(abspath $(MODULE))" $(PYTHON) -B tests/system/run.py $(TESTS)

$(BUILD)/unit/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) $(SANITIZE) -c $< -o $@

# The wrappers count allocations, the library's included.
$(BUILD)/unit/run: $(UNIT_OBJECTS) $(HIEREC_LIB)
	$(CC) $(CFLAGS) $(SANITIZE) $(UNIT_OBJECTS) $(HIEREC_LIBS) $(LDFLAGS) -o $@ \
		-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=posix_memalign

check: $(BUILD)/unit/run
	sh tests/layers.sh $(filter $(BUILD)/unit/core/%,$(UNIT_OBJECTS))
	$< $(TESTS)
	@echo "SKIPPED the tests in real SPDK: run 'make -C spdk test SPDK_DIR=...' where one is built"

$(BUILD)/lint/installed: lint-requirements.txt
	$(PYTHON) -m pip install --quiet --upgrade --root-user-action ignore --target $(@D) -r $<
	@touch $@

lint: export PYTHONPATH := $(abspath $(BUILD)/lint)
lint: $(BUILD)/lint/installed
	$(BUILD)/lint/bin/clang-format --dry-run --Werror core/*/*.[ch] bdev/*.[ch] tests/unit/*.[ch]
	$(BUILD)/lint/bin/clang-tidy --quiet core/*/*.c -- -std=gnu11 -I../include -iquote core
	$(BUILD)/lint/bin/ruff check --no-cache scripts tests
	$(BUILD)/lint/bin/ruff format --no-cache --check scripts tests
	$(PYTHON) -m mypy --strict --cache-dir $(BUILD)/mypy scripts

clean:
	rm -rf $(BUILD)

-include $(MODULE_OBJECTS:.o=.d) $(UNIT_OBJECTS:.o=.d)
