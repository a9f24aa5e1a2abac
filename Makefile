# The C side of hierec. docs/install.md describes the targets and variables.

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
CFLAGS ?= -O2
OBJCOPY ?= objcopy

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include

VERSION := $(shell sed -n '/^version = /{s/.*"\(.*\)"/\1/p;q;}' Cargo.toml)
SONAME := libhierec.so.$(shell sed -n 's/^.define HIEREC_ABI_VERSION //p' include/hierec.h)
# What Rust's standard library needs from the system in a static link.
STATIC_LIBS := -lpthread -ldl -lm -lrt -lutil

RELEASE := $(CARGO_TARGET_DIR)/release
OUT := $(CARGO_TARGET_DIR)/c

.PHONY: lib demo header abi-baseline soak install uninstall
.DELETE_ON_ERROR:

lib: $(OUT)/libhierec.a

# The sources are listed so that `sudo make install` after `make` needs no cargo.
$(OUT)/libhierec.a: Cargo.toml Cargo.lock build.rs packaging/seal.sh $(shell find src -name '*.rs')
	$(CARGO) build --release --lib --target-dir "$(CARGO_TARGET_DIR)"
	mkdir -p $(OUT)
	ln -sf libhierec.so $(RELEASE)/$(SONAME)
	CC="$(CC)" OBJCOPY="$(OBJCOPY)" sh packaging/seal.sh $(RELEASE)/libhierec.a $(RELEASE)/libhierec.so $@

$(OUT)/%: c_examples/%.c c_examples/example.h include/hierec.h $(OUT)/libhierec.a
	$(CC) -std=c99 -Wall -Wextra -Werror $(CFLAGS) -Iinclude $< $(OUT)/libhierec.a $(LDFLAGS) $(STATIC_LIBS) -o $@

# The path travels in the environment, where no character of it means anything to make or the shell.
demo: export DEMO_FILE := $(or $(value FILE),$(RELEASE)/libhierec.a)
demo: $(OUT)/demo
	@$(OUT)/demo "$$DEMO_FILE"

header:
	HIEREC_BLESS=1 $(CARGO) test --test header

abi-baseline: lib
	sh tests/abi/baseline.sh refresh include $(RELEASE)/libhierec.so

soak:
	$(CARGO) run --release --example soak

# A relative LIBDIR or INCLUDEDIR, such as lib64, lies under PREFIX.
under_prefix = $(if $(filter /%,$(firstword $(1))),$(1),$(PREFIX)/$(1))
install uninstall: export HIEREC_PREFIX := $(PREFIX)
install uninstall: export HIEREC_LIBDIR := $(call under_prefix,$(LIBDIR))
install uninstall: export HIEREC_INCLUDEDIR := $(call under_prefix,$(INCLUDEDIR))
install uninstall: export HIEREC_VERSION := $(VERSION)
install uninstall: export HIEREC_SONAME := $(SONAME)
install uninstall: export HIEREC_STATIC_LIBS := $(STATIC_LIBS)
export DESTDIR

install: $(OUT)/libhierec.a
	sh packaging/install.sh install $(OUT)/libhierec.a $(RELEASE)/libhierec.so

uninstall:
	sh packaging/install.sh uninstall

-include benches/bench.mk
