# Sourced by the other scripts. Moves to the checkout and keeps all builds in its .work folder.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
work=$PWD/.work
mkdir -p "$work/library"
export PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin"
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$work/target}"
export R_LIBS="$work/library${R_LIBS:+:$R_LIBS}"
export LANG=C.UTF-8 LC_ALL=C.UTF-8

step() { printf '\n== %s\n' "$*"; }

install_package() { R CMD INSTALL --library="$work/library" "$@" .; }

# Puts the toolchain that `configure` picks first on the PATH, and its features in $features.
use_rust() {
  sh ./configure >/dev/null
  PATH="$(sed -n 's/^CARGO_DIR = //p' src/Makevars):$PATH"
  features=$(sed -n 's/^FEATURES = //p' src/Makevars)
}
