#!/usr/bin/env bash
# fetch-debian.sh install MARKER PACKAGE... installs them, as root; the file MARKER exists meanwhile
# fetch-debian.sh unpack FOLDER PACKAGE...  unpacks them into FOLDER, which appears whole or not at all
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive LC_ALL=C
action=$1 target=$2
shift 2

if [ "$action" = install ]; then
  touch "$target"
  trap 'rm -f "$target"' EXIT
  install() { apt-get -qq -o DPkg::Lock::Timeout=180 install -y --no-install-recommends "$@"; }
  # A new machine has no package lists, or old ones.
  install "$@" || { apt-get -qq update && install "$@"; }
  exit
fi

[ -d "$target" ] && exit
lists="$(dirname "$target")/lists"
work=$(mktemp -d "$target.XXXXXX")
trap 'rm -rf "$work"' EXIT
cd "$work"

apt=(apt-get -q -o Debug::NoLocking=1 -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache=)
download() {
  local lacking
  lacking=$("${apt[@]}" --simulate install --no-install-recommends "$@" | awk '$1 == "Inst" { print $2 }') &&
    "${apt[@]}" download $(printf '%s\n' "$@" $lacking | sort -u)
}

if ! download "$@"; then
  # Lists of our own, because only root may refresh the machine's.
  mkdir -p "$lists/partial"
  apt+=(-o "Dir::State::Lists=$lists")
  "${apt[@]}" update
  download "$@"
fi

mkdir root
for archive in *.deb; do dpkg-deb --extract "$archive" root; done
mv root "$target"
