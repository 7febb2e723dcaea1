#!/bin/sh
# Unpacks Debian's i386 libraries into a folder. The machine's own apt state is not touched.
# Usage: fetch-i386.sh FOLDER
set -eu

packages='libfuse3-3 libfuse3-dev libinih1 libinih-dev check libsubunit0 libsubunit-dev'
root=$(realpath -m "$1")
work=$root.new

rm -rf "$work"
mkdir -p "$work/state/lists/partial" "$work/cache" "$work/root"
cd "$work"
: >state/status
cat >apt.conf <<END
Dir::State "$work/state";
Dir::State::status "$work/state/status";
Dir::Cache "$work/cache";
APT::Architecture "i386";
#clear APT::Architectures;
APT::Architectures { "i386"; };
APT::Sandbox::User "$(id -un)";
Acquire::Languages "none";
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
END

echo "fetching for i386: $packages"
apt-get -qq -c apt.conf update
# shellcheck disable=SC2086
apt-get -qq -c apt.conf download $packages
for package in ./*.deb; do
	dpkg-deb -x "$package" root
done

# Absolute links would lead out of the folder, and one library path is simpler than two.
find root -type l -lname '/*' | while read -r link; do
	ln -sfr "root$(readlink "$link")" "$link"
done
find root -path 'root/lib/i386-linux-gnu/*' -exec ln -sfr -t root/usr/lib/i386-linux-gnu {} +

cd ..
rm -rf "$root"
mv "$work/root" "$root"
rm -rf "$work"
