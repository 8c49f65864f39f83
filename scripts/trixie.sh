#!/usr/bin/env bash
# Run `make test demo` on Debian trixie (QGIS 3.40) in a chroot, which is made once and kept. Needs root.
set -euo pipefail
cd "$(dirname "$0")/.."
root=${TRIXIE_ROOT:-/var/tmp/variowarp-trixie}
[ "$(id -u)" -eq 0 ] || exec sudo -E "$0"

if [ ! -x "$root/usr/bin/apt-get" ]; then
    command -v debootstrap >/dev/null || { apt-get update -qq && apt-get install -y -qq debootstrap; }
    debootstrap --variant=minbase trixie "$root"
fi
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
# The chroot trusts the certificates that the host does.
cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/host-certificates.crt"

mkdir -p "$root/variowarp"
find "$root/variowarp" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -cf - -T - | tar -xf - -C "$root/variowarp"

# The mounts live in a namespace of their own, and end with the run.
unshare --mount bash -ec '
    mount -t proc proc "$1/proc"
    mount --rbind /dev "$1/dev"
    chroot "$1" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin PIP_CERT=/etc/host-certificates.crt bash -ec "
        command -v make >/dev/null || { apt-get update -qq && apt-get install -y -qq make >/dev/null; }
        make -C /variowarp $2"
' _ "$root" "${TARGETS:-test demo}"
