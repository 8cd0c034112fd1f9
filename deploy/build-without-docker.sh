#!/usr/bin/env bash
# Builds the compose file's images with buildah, on a Debian base from debootstrap, and checks them.
# It needs root, but no Docker engine and no image registry. Arguments go to `buildah bud`, such as
#   --volume /etc/ssl/certs:/etc/ssl/certs:ro --volume /etc/pip.conf:/etc/pip.conf:ro
set -euo pipefail
cd "$(dirname "$0")/.."

# Debian 13 has no Python 3.14, so the base gets a copy of this machine's.
python="$("python$(cat .python-version)" -c 'import sys; print(sys.base_prefix)')"
if [ "$python" = /usr ]; then
    echo "This needs a self-contained Python, such as one from uv or conda-forge, and not the system's." >&2
    exit 1
fi

work="$(mktemp -d)"
trap 'rm -rf --one-file-system "$work"' EXIT
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker
builder=(buildah --storage-driver vfs --root "$work/storage" --runroot "$work/run")

debootstrap --variant=minbase --include=ca-certificates trixie "$work/root" >/dev/null
cp --archive "$python/." "$work/root/usr/local"
base="$("${builder[@]}" from scratch)"
"${builder[@]}" add --quiet "$base" "$work/root" /
"${builder[@]}" config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$base"
"${builder[@]}" commit --quiet --rm "$base" rsu-base

for target in bridge demo-service; do
    "${builder[@]}" bud --layers --pull-never --build-arg BASE=localhost/rsu-base --target "$target" \
        --tag "rsu-$target" "$@" .
done

service="$("${builder[@]}" from --pull-never localhost/rsu-demo-service)"
"${builder[@]}" run "$service" -- python3 - <<'PYTHON'
import importlib.util, os, subprocess, time, urllib.request

assert os.getuid() != 0, "the service runs as root"
assert not [name for name in ("libsumo", "sumo", "torch") if importlib.util.find_spec(name)]
with subprocess.Popen(["rsu", "serve", "--http", "127.0.0.1:0"], stdout=subprocess.PIPE, text=True) as service:
    try:
        url = next(line for line in service.stdout if "REST" in line).split()[-1]
        time.sleep(2)
        print("service:", urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}/readyz").read().decode())
    finally:
        service.terminate()
assert service.returncode == 0
PYTHON

bridge="$("${builder[@]}" from --pull-never localhost/rsu-bridge)"
"${builder[@]}" run "$bridge" -- python3 -c 'import os, libsumo; assert os.getuid(); print("bridge:", libsumo.getVersion())'
"${builder[@]}" images --filter dangling=false
