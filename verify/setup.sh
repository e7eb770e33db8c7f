# shellcheck shell=bash
# What ./dev needs, and how to get it. On Debian it installs; elsewhere it says what to install.

fail() {
  echo "error: $*" >&2
  exit 1
}

have() { command -v "$1" >/dev/null; }

# apt_get ADVICE ARGS...: runs apt-get as root, or fails with the advice.
apt_get() {
  local advice=$1 as_root=(env)
  shift
  have apt-get || fail "please install $advice"
  [[ $EUID == 0 ]] || as_root=(sudo env)
  if [[ ! -t 0 ]]; then
    [[ $EUID == 0 ]] || as_root=(sudo --non-interactive env)
    as_root+=(DEBIAN_FRONTEND=noninteractive)
    set -- --yes "$@"
  fi
  "${as_root[@]}" apt-get -o DPkg::Lock::Timeout=120 "$@" >&2
}

# install_packages ADVICE PACKAGES...
install_packages() {
  local advice=$1
  shift
  apt_get "$advice" update -qq || true
  echo "Installing $*" >&2
  apt_get "$advice" install --no-install-recommends "$@" ||
    fail "please install $advice. On Debian, as root: apt-get install $*"
}

# need_command COMMAND DEBIAN_PACKAGE ADVICE
need_command() { have "$1" || install_packages "$3" "$2"; }

rust_is_new_enough() {
  local have_version
  have_version=$(rustc --version | cut -d' ' -f2)
  [[ $(printf '%s\n' "$minimum_rust" "$have_version" | sort -V | head -n 1) == "$minimum_rust" ]]
}

need_rust() {
  minimum_rust=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
  have cargo || fail "please install Rust $minimum_rust or later: https://rustup.rs"
  need_command cc build-essential "a C compiler, which Rust links host programs with"
  if [[ ${DEV_TOOLCHAIN:-} == debian ]]; then
    use_debian_toolchain
  elif ! rust_is_new_enough; then
    have rustup && fail "this needs Rust $minimum_rust or later: run rustup update"
    use_debian_toolchain
  fi
}

has_target() { compgen -G "$(rustc --print target-libdir --target "$1")/libcore-*.rlib" >/dev/null; }

need_target() {
  if [[ ${DEV_TOOLCHAIN:-} == debian ]] || has_target "$1"; then return; fi
  if have rustup; then
    echo "Adding the Rust target $1" >&2
    local limit=(env)
    if have timeout; then limit=(timeout 90); fi
    if "${limit[@]}" rustup target add "$1" </dev/null >&2 && has_target "$1"; then return; fi
  fi
  echo "rustup could not add $1. Falling back to Debian's compiler, which builds it from source." >&2
  use_debian_toolchain
}

# Exported, so that the commands which tests start do not try rustup again.
use_debian_toolchain() {
  local packages=(rustc-web cargo-web rust-web-src rust-web-clippy rustfmt-web lld) links=$PWD/target/debian-toolchain tool
  if [[ $(dpkg-query --show --showformat '${db:Status-Status}\n' "${packages[@]}" 2>/dev/null | grep -cx installed) != "${#packages[@]}" ]]; then
    install_packages "Rust $minimum_rust or later with its bare-metal target: rustup target add aarch64-unknown-none" "${packages[@]}"
  fi
  # Only these come from /usr/bin, so that the rest of PATH keeps its order.
  mkdir -p "$links"
  for tool in cargo rustc rustdoc rustfmt cargo-fmt cargo-clippy clippy-driver; do
    [[ -L $links/$tool ]] || ln -sf "/usr/bin/$tool" "$links/$tool"
  done
  # Cargo prefers its own bin folder for subcommands such as clippy, unless that is on PATH.
  export DEV_TOOLCHAIN=debian PATH=$links:$PATH:${CARGO_HOME:-$HOME/.cargo}/bin
  # Debian 12's cargo cannot clone or check out with the libgit2 that it is linked to.
  export CARGO_NET_GIT_FETCH_WITH_CLI=true
  if [[ -x ${CARGO_HOME:-$HOME/.cargo}/bin/cargo ]]; then export DEV_CHECKOUT_CARGO=${CARGO_HOME:-$HOME/.cargo}/bin/cargo; fi
  # Host builds must not get these.
  export DEV_FIRMWARE_ENV="RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=core CARGO_TARGET_AARCH64_UNKNOWN_NONE_LINKER=ld.lld"
  rust_is_new_enough || fail "Debian's rustc-web is older than $minimum_rust: upgrade it, or use rustup"
}

firmware_cargo() {
  # shellcheck disable=SC2086 # a list of settings
  env ${DEV_FIRMWARE_ENV:-} cargo "$@"
}

# Prints the name of a rustup toolchain of the minimum version.
minimum_toolchain() {
  local toolchain
  have rustup || fail "checking the minimum Rust version needs rustup: https://rustup.rs"
  for toolchain in $(rustup toolchain list | cut -d' ' -f1); do
    if [[ $(rustup run "$toolchain" rustc --version) == "rustc $minimum_rust."* ]]; then
      echo "$toolchain"
      return
    fi
  done
  rustup toolchain install --profile minimal --target aarch64-unknown-none "$minimum_rust" >&2 ||
    fail "could not install Rust $minimum_rust to check the minimum version"
  echo "$minimum_rust"
}

need_linters() {
  if cargo clippy --version &>/dev/null && cargo fmt --version &>/dev/null; then return; fi
  rustup component add clippy rustfmt || fail "please install clippy and rustfmt"
}

# herd7 is only in Debian unstable. It is unpacked under target/, with the libraries it needs,
# and nothing from unstable is installed on the system.
need_herd7() {
  local dir=$PWD/target/herd7 advice="herd7 7.58 or later (opam install herdtools7)"
  have herd7 && return
  export PATH=$dir/bin:$PATH
  have herd7 && return

  have apt-get || fail "please install $advice"
  local mirror
  debian_mirror() { apt-get indextargets --format "\$(REPO_URI)" 'Label: Debian' | sed -n 1p; }
  [[ -n $(debian_mirror) ]] || apt_get "$advice" update -qq
  mirror=$(debian_mirror)
  [[ -n $mirror ]] || fail "apt knows no Debian mirror; please install $advice"

  echo "Unpacking herd7 into $dir" >&2
  rm -rf "$dir"
  mkdir -p "$dir"/{bin,lists/partial,cache/archives/partial}
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror unstable main" >"$dir/sources.list"
  (
    cd "$dir" || exit
    private_apt() {
      apt-get -qq -o Dir::Etc::SourceList="$dir/sources.list" -o Dir::Etc::SourceParts=- \
        -o Dir::State::Lists="$dir/lists" -o Dir::Cache="$dir/cache" -o APT::Sandbox::User="$(id -un)" "$@" >&2
    }
    private_apt update && private_apt download {herdtools7,libc6,libgmp10}/unstable &&
      find . -maxdepth 1 -name '*.deb' -print0 | xargs -0 -I{} dpkg-deb --extract {} root
  ) || fail "could not fetch herd7; please install $advice"

  local loader
  loader=$(find "$dir/root/usr/lib" -type f -name 'ld-linux*' -print -quit)
  printf '#!/bin/sh\nexec "%s" --library-path "%s" "%s" -set-libdir "%s" "$@"\n' "$loader" "${loader%/*}" \
    "$dir/root/usr/bin/herd7" "$dir/root/usr/share/herdtools7/herd" >"$dir/bin/herd7"
  chmod +x "$dir/bin/herd7"
}
