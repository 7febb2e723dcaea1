# boardfs-mqtt. Only these targets need its libraries, so `all` builds without them.

MQTT_LIBRARIES := libmosquitto jansson
MQTT_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(wildcard src/mqtt/*.c))
MQTT_STOPWATCH := $(BUILD)/tests/bench/mqtt_stopwatch
# Whoever names MOUNT_SUITES wants only those.
MQTT_SUITES ?= $(if $(filter file,$(origin MOUNT_SUITES)),$(wildcard tests/mqtt/*.bats))

MQTT_MISSING = $(patsubst lib%,%,$(shell for name in $(MQTT_LIBRARIES); do pkg-config --exists $$name || echo $$name; done))
MQTT_CFLAGS = $(if $(MQTT_MISSING),$(error cannot find $(MQTT_MISSING). On Debian, install \
	$(MQTT_MISSING:%=lib%-dev)))$(shell pkg-config --cflags $(MQTT_LIBRARIES))

.PHONY: mqtt mqtt-if-possible

mqtt: $(BUILD)/boardfs-mqtt

mqtt-if-possible:
	@$(if $(MQTT_MISSING),echo "boardfs-mqtt is left out: cannot find $(MQTT_MISSING)",$(MAKE) mqtt)

$(MQTT_OBJECTS) $(MQTT_STOPWATCH).o: ALL_CPPFLAGS += $(MQTT_CFLAGS)

$(BUILD)/boardfs-mqtt: $(MQTT_OBJECTS) $(BUILD)/libboardfs.a
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(shell pkg-config --libs inih $(MQTT_LIBRARIES))

$(MQTT_STOPWATCH): %: %.o $(BUILD)/libboardfs.a
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(shell pkg-config --libs libmosquitto)

bench test-install: build/mosquitto
bench-tools: mqtt $(MQTT_STOPWATCH)
