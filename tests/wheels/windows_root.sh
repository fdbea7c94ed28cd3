#!/usr/bin/env bash
# Put Python for Windows into the folder $1, with a Wine prefix that can run it. $2 is a Python that has Zig.
set -euo pipefail
root=$(realpath --canonicalize-missing "$1")
rm -rf "$root/python" "$root/wine"
mkdir -p "$root"

# This build brings pip, and Microsoft's C runtime.
micromamba create --yes --quiet --prefix "$root/python" --platform win-64 \
  --override-channels --channel conda-forge python=3.13 pip

# bitstring needs one function of a DLL that Wine 8 lacks. This one has no code, and passes the call on.
"$2" -m ziglang cc -target x86_64-windows-msvc -nostdinc -c -x c /dev/null -o "$root/empty.obj"
"$2" -m ziglang lld-link /dll /noentry /export:ProcessPrng=advapi32.SystemFunction036 \
  "/out:$root/python/bcryptprimitives.dll" "$root/empty.obj"

# Without the overrides, a new prefix offers to download Mono and Gecko.
export WINEPREFIX="$root/wine" WINEDEBUG=-all WINEDLLOVERRIDES=mscoree,mshtml=
winecfg -v win10
override() {
  wine reg add 'HKCU\Software\Wine\AppDefaults\python.exe\DllOverrides' /v "$1" /d "$2" /f > /dev/null
}
override ucrtbase native  # Wine 8's own lacks functions that NumPy calls
override wbemprox ''  # it crashes when Python's `platform` asks it, and without it Python asks elsewhere
wineserver --wait
