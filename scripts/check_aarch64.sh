#!/usr/bin/env bash
# Cross-compiles the kernels for a 64-bit Pi, and runs the integrator on them under emulation.
# Needs Debian 12 with gcc-aarch64-linux-gnu and qemu-user. All it fetches goes into build/aarch64.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$PWD/.venv/bin/python
work=$PWD/build/aarch64
root=$work/root

if [ ! -e "$work/fetched" ]; then
  mkdir -p "$work"/{lists,cache/archives}/partial "$root"
  touch "$work/status"
  apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User=root
    -o Dir::State::Lists="$work/lists" -o Dir::State::Status="$work/status" -o Dir::Cache="$work/cache"
    -o Debug::NoLocking=true)
  "${apt[@]}" update
  "${apt[@]}" install --download-only --no-install-recommends -y python3.11 libpython3.11-dev libstdc++6
  for package in "$work"/cache/archives/*.deb; do dpkg-deb -x "$package" "$root"; done
  "$python" -m pip install --quiet --target "$work/site" --only-binary :all: --python-version 3.11 \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 numpy msgspec
  touch "$work/fetched"
fi

rm -rf "$work/lib" "$work/objects"
CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" \
  CFLAGS="-I$root/usr/include/python3.11 -idirafter $root/usr/include" \
  SETUPTOOLS_EXT_SUFFIX=.cpython-311-aarch64-linux-gnu.so \
  "$python" setup.py --quiet build_py --build-lib "$work/lib" \
  build_ext --build-lib "$work/lib" --build-temp "$work/objects"

cat > "$work/peaks.py" <<'PY'
import math, platform, random, sys
import core_ext

chance = random.Random(1)
signal = [
    round(sum(h * math.exp(-0.5 * ((i - c) / w) ** 2) for c, w, h in
              [(900, 20, 500), (1000, 25, 200), (2500, 40, 30), (4000, 60, 900)]) + chance.gauss(0, 0.2), 4)
    for i in range(6000)
]
print(platform.machine(), core_ext.__file__, file=sys.stderr)
final = core_ext.integrate([i / 600 for i in range(6000)], signal).peaks
live = core_ext.LiveDetector(10, width_s=10, threshold=0.5).feed(signal)
assert len(final) == len(live) == 4
for peak in final + live:
    print(f"{peak.rt_min:.9g} {peak.area:.9g} {peak.height:.9g} {peak.code}")
PY
"$python" "$work/peaks.py" > "$work/here.txt"
PYTHONPATH=$work/lib:$work/site qemu-aarch64 -L "$root" "$root/usr/bin/python3.11" -S \
  "$work/peaks.py" > "$work/there.txt"
diff "$work/here.txt" "$work/there.txt"
echo "$(find "$work/lib" -name '*aarch64*.so' | wc -l) kernels built for aarch64; the peaks agree to 9 digits."
