# The C libraries and the command. docs/install.md describes the targets and variables.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
CFLAGS ?= -O2
SOURCES := Cargo.toml Cargo.lock build.rs packaging/build.sh packaging/put.sh packaging/seal.sh $(shell find src -name '*.rs') \
	$(wildcard .cargo/config.toml $(or $(CARGO_HOME),$(HOME)/.cargo)/config.toml)
COMMAND_SOURCES := cli/Cargo.toml $(shell find cli/src -name '*.rs')

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include

VERSION := $(shell sed -n '/^version = /{s/.*"\(.*\)"/\1/p;q;}' Cargo.toml)
SONAME := libhierec.so.$(shell sed -n 's/^.define HIEREC_ABI_VERSION //p' include/hierec.h)
# What Rust's standard library needs from the system in a static link.
STATIC_LIBS := -lpthread -ldl -lm -lrt -lutil

# Each target has a folder of its own, named as cargo names it. A make that calls this one cannot change it by accident.
override OUT := $(CARGO_TARGET_DIR)$(addprefix /,$(notdir $(CARGO_BUILD_TARGET:.json=)))/c

# What the packager has set, of the variables that change the libraries.
GIVEN := $(foreach name,CC AR NM OBJCOPY LDFLAGS RUSTC RUSTFLAGS CARGO_ENCODED_RUSTFLAGS CARGOFLAGS \
	$(sort $(filter CARGO_PROFILE_RELEASE_% CARGO_TARGET_%_LINKER CARGO_TARGET_%_RUSTFLAGS,$(.VARIABLES))), \
	$(if $(filter environment command,$(firstword $(origin $(name)))),$(name)))
export HIEREC_SETTINGS := $(strip $(foreach name,$(GIVEN),$(name)=$($(name))))
# Other settings than the last build's make a new one. But sudo drops them all, so then `install` takes that build.
ifneq ($(HIEREC_SETTINGS),$(shell cat $(OUT)/settings 2>/dev/null))
STALE := $(if $(or $(HIEREC_SETTINGS),$(filter-out install install-lib,$(or $(MAKECMDGOALS),all))),FORCE)
endif

.PHONY: all lib command demo header abi-baseline soak install install-lib uninstall FORCE
.DELETE_ON_ERROR:

all: lib command
lib: $(OUT)/settings
command: $(OUT)/command/made

# The sources are listed so that `sudo make install` after `make` needs no cargo.
$(OUT)/settings: $(SOURCES) $(STALE) $(if $(wildcard $(OUT)/libhierec.a),,FORCE)
	@rm -rf $@ $(OUT)/command
	CARGO="$(CARGO)" CARGO_TARGET_DIR="$(CARGO_TARGET_DIR)" sh packaging/build.sh $(OUT)
	@printf '%s\n' "$$HIEREC_SETTINGS" >$@

$(OUT)/libhierec.a $(OUT)/libhierec.so: $(OUT)/settings ;

# Cargo gives every build of the library the same file names, so the command's has a folder of its own.
$(OUT)/command/made: $(OUT)/settings $(COMMAND_SOURCES)
	@rm -rf $(@D) && mkdir $(@D)
	CARGO="$(CARGO)" CARGO_TARGET_DIR="$(CARGO_TARGET_DIR)/command" sh packaging/build.sh $(OUT) command
	@touch $@

$(OUT)/%: c_examples/%.c c_examples/example.h include/hierec.h $(OUT)/libhierec.a
	$(CC) -std=c99 -Wall -Wextra -Werror $(CPPFLAGS) $(CFLAGS) -Iinclude $< $(OUT)/libhierec.a $(LDFLAGS) $(STATIC_LIBS) -o $@

# The path travels in the environment, where no character of it means anything to make or the shell.
demo: export DEMO_FILE := $(or $(value FILE),$(OUT)/libhierec.a)
demo: $(OUT)/demo
	@$(OUT)/demo "$$DEMO_FILE"

header:
	HIEREC_BLESS=1 $(CARGO) test --test header

abi-baseline: lib
	sh tests/abi/baseline.sh refresh include $(OUT)/libhierec.so

soak:
	$(CARGO) run --release -p hierec-tools --bin soak

# A relative directory, such as LIBDIR=lib64, lies under PREFIX.
under_prefix = $(if $(filter /%,$(firstword $(1))),$(1),$(PREFIX)/$(1))
install install-lib uninstall: export HIEREC_PREFIX := $(PREFIX)
install install-lib uninstall: export HIEREC_BINDIR := $(call under_prefix,$(BINDIR))
install install-lib uninstall: export HIEREC_DATADIR := $(call under_prefix,$(DATADIR))
install install-lib uninstall: export HIEREC_LIBDIR := $(call under_prefix,$(LIBDIR))
install install-lib uninstall: export HIEREC_INCLUDEDIR := $(call under_prefix,$(INCLUDEDIR))
install install-lib uninstall: export HIEREC_VERSION := $(VERSION)
install install-lib uninstall: export HIEREC_SONAME := $(SONAME)
install install-lib uninstall: export HIEREC_STATIC_LIBS := $(STATIC_LIBS)
export DESTDIR

# After `make lib`, `sudo make install` may have no cargo to build the command with, and then does without it.
ifneq ($(filter install,$(MAKECMDGOALS)),)
install: $(if $(or $(wildcard $(OUT)/command/made),$(shell $(CARGO) -V 2>/dev/null)),command)
endif
install: install-lib
	sh packaging/install.sh command $(OUT)/command

install-lib: lib
	sh packaging/install.sh install $(OUT)/libhierec.a $(OUT)/libhierec.so

uninstall:
	sh packaging/install.sh uninstall

-include benches/bench.mk
