# The broker that tests/mount/examples.bats starts. All builds share it.

build/mosquitto:
	@scripts/unpack-debs.sh build/broker native mosquitto
	@ln -sf broker/usr/sbin/mosquitto $@

test test-sanitize test-32: build/mosquitto
