#!/bin/sh
# Builds the Rust library and copies it here as libcombitest_rust.a.
# $1 is cargo's folder and $2 the features; $3, if given, is the target triple.
set -e
PATH="$1:$PATH"
target_dir=${CARGO_TARGET_DIR:-$PWD/rust/target}
triple=${3:-$CARGO_BUILD_TARGET}
set -- --features "$2" --release --lib --locked --jobs 2 --manifest-path rust/Cargo.toml --target-dir "$target_dir"
[ -z "$triple" ] || set -- "$@" --target "$triple"

# A release tarball carries its crates, and builds without the network or the home folder.
if [ -f rust/vendor.tar.xz ]; then
  trap 'rm -rf rust/vendor rust/cargo-home rust/target' EXIT
  tar -xJf rust/vendor.tar.xz -C rust
  export CARGO_HOME="$PWD/rust/cargo-home"
  set -- "$@" --offline --config 'source.crates-io.replace-with="vendored"' \
    --config 'source.vendored.directory="rust/vendor"'
fi

cargo build "$@"
cp "$target_dir/$triple/release/libcombitest.a" libcombitest_rust.a
