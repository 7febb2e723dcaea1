# The broker that tests/mount/examples.bats starts. All builds share it.

build/mosquitto:
	@scripts/fetch-mosquitto.sh $@

test test-32: build/mosquitto
