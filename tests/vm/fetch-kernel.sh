#!/bin/bash
# Unpacks Debian's current kernel and its headers into a folder, and installs nothing.
# Usage: fetch-kernel.sh FOLDER
# Leaves FOLDER/vmlinuz, FOLDER/release, FOLDER/headers and the guest's part of FOLDER/lib/modules.
set -euo pipefail

rm -rf "$1"
mkdir -p "$1"
cd "$1"

# The packages that $1 depends on whose names begin with $2.
dependencies() {
	apt-cache depends "$1" 2>/dev/null | awk '$1 == "Depends:" { print $2 }' | grep -E "^$2"
}

download() {
	local image headers parts

	image=$(dependencies linux-image-amd64 linux-image-) || return
	release=${image#linux-image-}
	headers=linux-headers-$release
	parts=$(dependencies "$headers" 'linux-(headers|kbuild)-') || return
	# shellcheck disable=SC2086 # a list of package names
	apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$image" "$headers" $parts
}

# Debian withdraws superseded kernels, so old package lists name files that are gone.
if ! download; then
	echo "fetch-kernel: updating the package lists"
	rm -f ./*.deb
	if [ "$(id -u)" -eq 0 ]; then apt-get -qq update; else sudo apt-get -qq update; fi
	download
fi

dpkg-deb --fsys-tarfile linux-image-*.deb | tar -x --wildcards \
	'./boot/vmlinuz-*' '*/fuse.ko' '*/uio.ko' '*/modules.builtin' '*/modules.order' \
	'*/9p*.ko' '*/netfs.ko' '*/fscache.ko' '*/drivers/virtio/*.ko' '*/floppy.ko' \
	'*/configfs.ko' '*/uio_pci_generic.ko' '*/virtio_blk.ko' '*/ext4.ko' '*/jbd2.ko' \
	'*/mbcache.ko' '*/crc16.ko' '*/crc32c_generic.ko'
for package in linux-headers-*.deb linux-kbuild-*.deb; do
	dpkg-deb --fsys-tarfile "$package" | tar -x ./usr
done
rm ./*.deb

# The headers expect to be in /usr/src.
sed -i "s|^include /usr/src/|include $PWD/usr/src/|" "usr/src/linux-headers-$release/Makefile"
ln -s "usr/src/linux-headers-$release" headers
mv boot/vmlinuz-* vmlinuz
echo "$release" >release
