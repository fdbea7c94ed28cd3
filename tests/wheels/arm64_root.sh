#!/usr/bin/env bash
# Unpack Debian's Python for arm64 into the folder $1, for qemu-aarch64 to run. Nothing is installed: apt
# works on a state of its own, with this machine's sources.
set -euo pipefail
root=$(realpath --canonicalize-missing "$1")
state=$(mktemp --directory)
trap 'rm -rf "$state"' EXIT
mkdir -p "$state/lists/partial" "$state/archives/partial" "$root"
touch "$state/status"
apt=(
  apt-get --quiet=2
  -o APT::Architecture=arm64 -o APT::Architectures=arm64
  -o "Dir::State=$state" -o "Dir::State::status=$state/status" -o "Dir::Cache=$state"
)
chmod go+rx "$state"  # apt downloads as another user
"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends python3 libstdc++6
for package in "$state"/archives/*.deb; do
  dpkg-deb --extract "$package" "$root"
done
# Newer releases of Debian keep the loader under /usr/lib only.
[ -e "$root/lib" ] || ln -s usr/lib "$root/lib"
