# The exporter and the checker that tests/mount/metrics.bats runs. All builds share them.
# Installing their packages would start services, so they are only unpacked.

build/promtool:
	@scripts/unpack-debs.sh build/prometheus native prometheus prometheus-node-exporter
	@ln -sf prometheus/usr/bin/prometheus-node-exporter build/node_exporter
	@ln -sf prometheus/usr/bin/promtool $@

test test-sanitize test-32: build/promtool
