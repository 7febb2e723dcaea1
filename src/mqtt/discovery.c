// SPDX-License-Identifier: MIT
/* Home Assistant's discovery: a device for each board, and an entity for each value. */
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "boardfs/util/version.h"
#include "internal.h"

#define MAX_ID (3 * (MAX_PREFIX + MAX_NAME) + 8)

/* For an older boardfs, which does not tell an output's limits. */
#define NUMBER_LIMIT 1000000000
#define NUMBER_STEP  0.001 /* the least that Home Assistant takes */

/* An id has only letters, digits, _ and -. No two paths give the same one. */
static void make_id(char id[static MAX_ID], const char *path)
{
	for (; *path; path++) {
		const char c = fold_case(*path);

		if ((c >= 'a' && c <= 'z') || (c >= '0' && c <= '9'))
			*id++ = *path;
		else if (c == '/')
			*id++ = '_';
		else
			id += sprintf(id, "-%02x", (unsigned char)*path);
	}
	*id = '\0';
}

static void device_id(const struct mount *board, char id[static MAX_ID])
{
	char path[MAX_PREFIX + MAX_NAME + 2];

	snprintf(path, sizeof(path), "%s/%s", board->bridge->settings.prefix, board->name);
	make_id(id, path);
}

static void config_topic(const struct mount *board, const char *component, const char *object,
			 char topic[static MAX_TOPIC])
{
	char device[MAX_ID];

	device_id(board, device);
	snprintf(topic, MAX_TOPIC, "%s/%s/%s/%.200s/config", board->bridge->settings.discovery,
		 component, device, object);
}

void discovery_filter(const struct mount *board, char filter[static MAX_TOPIC])
{
	config_topic(board, "+", "+", filter);
}

static json_t *topic_of(const struct mount *board, const char *path, const char *suffix)
{
	return json_sprintf("%s/%s/%s%s", board->bridge->settings.prefix, board->name, path,
			    suffix);
}

/* An entity needs the bridge, its board, and a value of its own: a sensor's wire can break. */
static json_t *availability(const struct mount *board, const struct item *item)
{
	return json_pack("[{s:s+}, {s:o, s:s}, {s:o, s:s}]", "topic",
			 board->bridge->settings.prefix, "/status", "topic",
			 topic_of(board, "health", ""), "value_template",
			 "{{ 'online' if value == 'ok' else 'offline' }}", "topic",
			 topic_of(board, item->path, ""), "value_template",
			 "{{ 'online' if value else 'offline' }}");
}

/* A unit that is not UTF-8 gives a NULL @value, and is left out. */
static void put(json_t *config, const char *key, json_t *value)
{
	if (value && json_object_set_new(config, key, value))
		need(NULL);
}

static json_t *common_config(const struct mount *board, const struct item *item, const char *object)
{
	const char *const file = item->kind == ITEM_RATE     ? " rate"
				 : item->kind == ITEM_MISSED ? " missed"
							     : "";
	json_t *const config = need(json_object());
	char device[MAX_ID];

	device_id(board, device);
	put(config, "name", need(json_sprintf("%s%s", item->name, file)));
	put(config, "unique_id", need(json_sprintf("%s_%s", device, object)));
	put(config, "state_topic", need(topic_of(board, item->path, "")));
	/* The payload of a removed topic is empty, and None is Home Assistant's "unknown". */
	put(config, "value_template", need(json_string("{{ value or 'None' }}")));
	put(config, "availability", need(availability(board, item)));
	put(config, "availability_mode", need(json_string("all")));
	put(config, "device",
	    need(json_pack("{s:[s], s:s, s:s*}", "identifiers", device, "name", board->name,
			   "model", board->layout.model)));
	put(config, "origin",
	    need(json_pack("{s:s, s:s}", "name", "boardfs-mqtt", "sw_version", BOARDFS_VERSION)));
	if (*item->unit)
		put(config, "unit_of_measurement", json_string(item->unit));
	return config;
}

/*
 * An output can be outside its range, as after a cold start. Home Assistant would ignore that value
 * and keep showing the one before, so the template makes it unknown.
 */
static void add_limits(json_t *config, const struct item *item)
{
	const bool known = item->min < item->max;
	const double min = known ? item->min : -NUMBER_LIMIT;
	const double max = known ? item->max : NUMBER_LIMIT;

	put(config, "min", need(json_real(min)));
	put(config, "max", need(json_real(max)));
	put(config, "value_template",
	    need(json_sprintf("{{ value if value and %.6f <= value | float <= %.6f else 'None' }}",
			      min, max)));
}

/* Adds the keys of the item's own component, and returns its name. */
static const char *add_component(json_t *config, const struct mount *board, const struct item *item)
{
	const bool writable = (item->kind == ITEM_DIGITAL || item->kind == ITEM_AOUT) &&
			      takes_commands(board, item->name);

	if (writable)
		put(config, "command_topic", need(topic_of(board, item->path, "/set")));
	if (item->kind == ITEM_DIGITAL) {
		put(config, "payload_on", need(json_string("1")));
		put(config, "payload_off", need(json_string("0")));
		return writable ? "switch" : "binary_sensor";
	}
	if (writable) {
		add_limits(config, item);
		put(config, "step", need(json_real(NUMBER_STEP)));
		put(config, "mode", need(json_string("box")));
		return "number";
	}
	if (item->kind == ITEM_MISSED)
		put(config, "entity_category", need(json_string("diagnostic")));
	put(config, "state_class",
	    need(json_string(item->kind == ITEM_TOTAL || item->kind == ITEM_MISSED
				     ? "total"
				     : "measurement")));
	return "sensor";
}

static void announce_item(struct mount *board, const struct item *item)
{
	char topic[MAX_TOPIC];
	char object[MAX_ID];
	json_t *config;
	char *payload;

	make_id(object, item->path);
	config = common_config(board, item, object);
	config_topic(board, add_component(config, board, item), object, topic);
	payload = need(json_dumps(config, JSON_COMPACT));
	outbox_retain(board->bridge, board, TOPIC_DISCOVERY, topic, payload);
	free(payload);
	json_decref(config);
}

void discovery_announce(struct mount *board)
{
	if (!board->bridge->settings.discovery)
		return;
	for (unsigned i = 0; i < board->layout.count; i++)
		announce_item(board, &board->layout.items[i]);
	outbox_expire(board, TOPIC_DISCOVERY);
	board->announced = true;
}
