# Functions that install what a Debian or Ubuntu machine lacks. The scripts source this file.

# install_packages PACKAGE…
install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This needs the system's equivalents of these Debian packages: $*" >&2
    return
  fi
  local package missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  local as_root=(env DEBIAN_FRONTEND=noninteractive)
  ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
  echo "Installing ${missing[*]}" >&2
  # Two scripts may be installing at once.
  as_root+=(flock /var/lock/mandelscope-packages)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# cross_cargo TARGET COMMAND [ARGUMENT…]
#
# Runs cargo for another target, with rustup's standard library for it. Where rustup cannot supply one, Debian's
# compiler builds it from source.
cross_cargo() {
  local target=$1 command=$2
  shift 2
  local arguments=("$command" --locked --target "$target" --target-dir target/cross "$@")
  if [[ -d $(rustc --print target-libdir --target "$target") ]] || timeout 120 rustup target add "$target" 2>/dev/null; then
    cargo "${arguments[@]}"
    return
  fi
  install_packages rustc-web cargo-web rust-web-src
  # Debian's compiler comes without a linker for WebAssembly.
  local linker
  linker=$(rustc --print target-libdir)/../bin/rust-lld
  CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER=$linker RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 \
    /usr/bin/cargo -Zbuild-std=std,panic_abort "${arguments[@]}"
}
