#!/bin/bash
# Formatting, lints and documentation of the crates, the shell scripts, and the benchmarks' Python.
source .ci/common.sh

cargo fmt --all --check
cargo clippy --workspace --all-targets -- -D warnings
cargo check
cargo clippy --package hierec --no-default-features -- -D warnings
RUSTDOCFLAGS="-D warnings" cargo doc --no-deps
git ls-files -z '*.sh' .ci/run | xargs -0 shellcheck --external-sources

export PYTHONPATH=$CARGO_TARGET_DIR/python
[[ -x $PYTHONPATH/bin/ruff ]] || python3 -m pip install --quiet --root-user-action ignore --target "$PYTHONPATH" \
    --constraint spdk/lint-requirements.txt ruff mypy
"$PYTHONPATH/bin/ruff" check --no-cache benches cli/benches
"$PYTHONPATH/bin/ruff" format --no-cache --check benches cli/benches
python3 -m mypy --strict --cache-dir "$scratch" benches/neon cli/benches
cc -std=c11 -Wall -Wextra -Werror -fsyntax-only -Iinclude benches/neon/calls.c
