# make CEPH_SRC=...   build/libec_hierec.so, for the Ceph release of that source tree
# make install        puts it into PLUGIN_DIR, under DESTDIR
# make test           gets Ceph from Debian's packages, and tests in a cluster; needs root. TESTS='name ...' picks some
# make check          profiles, chunk order and planning; needs no Ceph
# make lint           formatters and linters, which it takes from PyPI

BUILD ?= build
CXXFLAGS ?= -O3 -g1
PYTHON ?= python3
SANITIZE ?= -fsanitize=address,undefined -fno-sanitize-recover=all
PACKAGES ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/hierec-ceph
PLUGIN_DIR ?= $(patsubst %/libec_jerasure.so,%,$(firstword $(wildcard \
	/usr/lib*/ceph/erasure-code/libec_jerasure.so /usr/lib/*/ceph/erasure-code/libec_jerasure.so)))
# As `ceph --version` prints it. A release's tarball has it; a git checkout needs it given.
CEPH_VERSION ?= $(shell sed -n '2s/^v//;2p' "$(CEPH_SRC)/src/.git_version" 2>/dev/null)

ifndef HIEREC_LIB
HIEREC_LIB := $(or $(CARGO_TARGET_DIR),../target)/c/libhierec.a
$(HIEREC_LIB): FORCE
	$(MAKE) -C .. lib
endif

COMPILE = $(CXX) -std=c++20 -MMD -MP -I../include -iquote core $(CPPFLAGS) $(CXXFLAGS)
WARNINGS := -Wall -Wextra -Werror
HIEREC_LIBS := $(HIEREC_LIB) -lpthread -ldl -lm
# Ceph marks the old I/O path's methods as deprecated, and still needs them.
CEPH_FLAGS = -fPIC -DNDEBUG -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DFMT_HEADER_ONLY -Wno-deprecated-declarations \
	-isystem plugin -isystem $(BUILD)/include -isystem "$(CEPH_SRC)/src" \
	-isystem "$(CEPH_SRC)/src/boost" -isystem "$(CEPH_SRC)/src/fmt/include" -DPLUGIN_CEPH_VERSION='"$(CEPH_VERSION)"'

PLUGIN := $(BUILD)/libec_hierec.so
PLUGIN_OBJECTS := $(patsubst %.cc,$(BUILD)/plugin/%.o,$(wildcard core/*.cc plugin/*.cc)) $(BUILD)/plugin/ErasureCode.o
UNIT_OBJECTS := $(patsubst %.cc,$(BUILD)/unit/%.o,$(wildcard core/*.cc tests/unit/*.cc))

.DEFAULT_GOAL := all
.PHONY: all install test check lint clean FORCE

all: $(PLUGIN)

# Changes, and so rebuilds all, with the source tree or its version.
$(BUILD)/ceph: FORCE
	@test -f "$(CEPH_SRC)/src/erasure-code/ErasureCode.cc" || { echo "Set CEPH_SRC to a source tree of Ceph" >&2; exit 1; }
	@test -n "$(CEPH_VERSION)" || { echo "Set CEPH_VERSION to the version that 'ceph --version' prints" >&2; exit 1; }
	@mkdir -p $(@D)
	@echo "$(CEPH_SRC) $(CEPH_VERSION)" | cmp -s - $@ || echo "$(CEPH_SRC) $(CEPH_VERSION)" >$@

$(BUILD)/include/ceph_release.h: $(BUILD)/ceph plugin/headers.sh
	PYTHON="$(PYTHON)" sh plugin/headers.sh "$(CEPH_SRC)/src" $(@D)

$(BUILD)/plugin/%.o: %.cc $(BUILD)/include/ceph_release.h
	@mkdir -p $(@D)
	$(COMPILE) $(WARNINGS) $(CEPH_FLAGS) -c $< -o $@

$(BUILD)/plugin/ErasureCode.o: $(BUILD)/include/ceph_release.h
	@mkdir -p $(@D)
	$(COMPILE) $(CEPH_FLAGS) -c "$(CEPH_SRC)/src/erasure-code/ErasureCode.cc" -o $@

$(PLUGIN): $(PLUGIN_OBJECTS) $(HIEREC_LIB) plugin/exports.map
	$(CXX) $(CXXFLAGS) -shared $(PLUGIN_OBJECTS) $(HIEREC_LIBS) $(LDFLAGS) -o $@ \
		-Wl,--as-needed,--gc-sections,--exclude-libs,ALL,--version-script=plugin/exports.map

install: $(if $(CEPH_SRC),$(PLUGIN))
	@test -f $(PLUGIN) || { echo "Build it first, with CEPH_SRC" >&2; exit 1; }
	@test -n "$(PLUGIN_DIR)" || { echo "Set PLUGIN_DIR to Ceph's erasure_code_dir" >&2; exit 1; }
	install -D -m 644 $(PLUGIN) "$(DESTDIR)$(PLUGIN_DIR)/libec_hierec.so"

test:
	tests/packages.sh "$(PACKAGES)"
	PYTHONPATH="$(PACKAGES)/python" $(MAKE) install BUILD=$(BUILD)/debian CEPH_SRC="$(PACKAGES)/source" \
		CPPFLAGS='-isystem "$(PACKAGES)/include"' PLUGIN_DIR="$$(echo "$(PACKAGES)"/root/usr/lib/*/ceph/erasure-code)"
	tests/release.sh "$(PACKAGES)"
	unshare --net --mount --pid --fork --kill-child tests/enter.sh "$(PACKAGES)/root" $(TESTS)

$(BUILD)/unit/%.o: %.cc
	@mkdir -p $(@D)
	$(COMPILE) $(WARNINGS) -O0 $(SANITIZE) -c $< -o $@

$(BUILD)/unit/run: $(UNIT_OBJECTS) $(HIEREC_LIB)
	$(CXX) $(SANITIZE) $(UNIT_OBJECTS) $(HIEREC_LIBS) $(LDFLAGS) -o $@

check: $(BUILD)/unit/run
	$<
	@echo "SKIPPED the plugin's build and the tests in a real cluster: run 'make -C ceph test'"

LINT := ../spdk/build/lint
lint: export PYTHONPATH := $(abspath $(LINT))
lint:
	$(MAKE) -C ../spdk build/lint/installed
	$(LINT)/bin/clang-format --dry-run --Werror core/* plugin/*.h plugin/*.cc tests/unit/*
	ls core/*.cc | xargs -P 0 -I {} $(LINT)/bin/clang-tidy --quiet --config-file ../spdk/.clang-tidy {} -- -std=c++20 -I../include
	$(LINT)/bin/ruff check --no-cache tests
	$(LINT)/bin/ruff format --no-cache --check tests

clean:
	rm -rf $(BUILD)

-include $(PLUGIN_OBJECTS:.o=.d) $(UNIT_OBJECTS:.o=.d)
