#!/bin/sh
# Unpacks Debian packages into a folder, for those of another architecture and those that would
# start a service. It needs no root, and the machine's own apt state is not touched.
# Usage: unpack-debs.sh FOLDER ARCHITECTURE|native PACKAGE...
# DEBIAN_RELEASE names another Debian release than this machine's. It is looked for on this machine's
# mirror, or on DEBIAN_MIRROR.
set -eu

root=$(realpath -m "$1")
work=$root.new
architecture=$2
[ "$architecture" != native ] || architecture=$(dpkg --print-architecture)
shift 2

rm -rf "$work"
mkdir -p "$work/state/lists/partial" "$work/cache" "$work/root"
cd "$work"
: >state/status
cat >apt.conf <<END
Dir::State "$work/state";
Dir::State::status "$work/state/status";
Dir::Cache "$work/cache";
APT::Architecture "$architecture";
#clear APT::Architectures;
APT::Architectures { "$architecture"; };
APT::Sandbox::User "$(id -un)";
Acquire::Languages "none";
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
END

if [ -n "${DEBIAN_RELEASE:-}" ]; then
	# shellcheck disable=SC2016 # apt's own placeholder
	own_mirror() { apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1; }
	mirror=${DEBIAN_MIRROR:-$(own_mirror)}
	: "${mirror:?no Debian mirror is known; run apt-get update, or set DEBIAN_MIRROR}"
	echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $DEBIAN_RELEASE main" \
		>sources.list
	mkdir sources.list.d
	cat >>apt.conf <<-END
		Dir::Etc::sourcelist "$work/sources.list";
		Dir::Etc::sourceparts "$work/sources.list.d";
	END
fi

echo "fetching for $architecture${DEBIAN_RELEASE:+ from $DEBIAN_RELEASE}: $*"
apt-get -qq -c apt.conf update
apt-get -qq -c apt.conf download "$@"
for package in ./*.deb; do
	dpkg-deb -x "$package" root
done

# Absolute links would lead out of the folder, and one library path is simpler than two.
find root -type l -lname '/*' | while read -r link; do
	ln -sfr "root$(readlink "$link")" "$link"
done
for library in root/lib/*-linux-*/*; do
	[ ! -e "$library" ] || ln -sfr "$library" "root/usr/${library#root/}"
done

cd ..
rm -rf "$root"
mv "$work/root" "$root"
rm -rf "$work"
