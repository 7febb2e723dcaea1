// SPDX-License-Identifier: MIT
/*
 * The connection to the broker. Each one has a new client and a clean session, and subscribes with
 * QoS 0, so that neither side keeps a command or sends one again.
 */
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "internal.h"

#define KEEPALIVE_SECONDS 10
#define ANSWER_SECONDS	  10
#define RETRY_INTERVAL	  SEC
#define PROBE_INTERVAL	  SEC
#define PROBE_PAUSE	  (250 * MSEC)
#define MAX_PACKET	  65536

static void on_log(struct mosquitto *client, void *context, int level, const char *text)
{
	struct error *const cause = &((struct bridge *)context)->connection.cause;

	(void)client;
	if (level == MOSQ_LOG_ERR && !*cause->text)
		error_set(cause, 0, "%s", text);
}

static void subscribe(struct connection *connection, const char *prefix, const char *rest,
		      int options)
{
	char filter[MAX_TOPIC];

	snprintf(filter, sizeof(filter), "%s%s", prefix, rest);
	if (!connection->error)
		connection->error = mosquitto_subscribe_v5(connection->client, NULL, filter, 0,
							   options | MQTT_SUB_OPT_NO_LOCAL, NULL);
}

static void on_connect(struct mosquitto *client, void *context, int reason)
{
	/* The broker answers these with what an earlier run has left, which may be out of date. */
	static const char *const own[] = { "/+/health", "/+/lost", "/+/lines/+", "/+/meters/+/+" };
	struct bridge *const bridge = context;
	struct connection *const connection = &bridge->connection;
	const struct broker_settings *const settings = &bridge->settings;

	(void)client;
	if (reason) {
		error_set(&connection->cause, 0, "the broker refused the connection: %s",
			  mosquitto_reason_string(reason));
		connection->error = MOSQ_ERR_CONN_REFUSED;
		return;
	}
	say("connected to %s port %d", settings->host, settings->port);
	connection->accepted = true;
	connection->probing = false;
	connection->fault = (struct error){ 0 };
	/* Without this option, a retained command would be carried out when it is first sent. */
	subscribe(connection, settings->prefix, "/+/lines/+/set", MQTT_SUB_OPT_RETAIN_AS_PUBLISHED);
	for (size_t i = 0; i < ARRAY_SIZE(own); i++)
		subscribe(connection, settings->prefix, own[i], 0);
	if (settings->discovery)
		subscribe(connection, settings->discovery, "/status", 0);
}

static void on_subscribe(struct mosquitto *client, void *context, int id, int count,
			 const int *reasons)
{
	(void)client, (void)id;
	if (count && *reasons >= MQTT_RC_UNSPECIFIED)
		say_limited(context, "the broker refused a subscription: %s",
			    mosquitto_reason_string(*reasons));
}

static void on_publish(struct mosquitto *client, void *context, int id, int reason,
		       const mosquitto_property *properties)
{
	(void)client, (void)properties;
	outbox_acknowledge(context, id, reason);
}

/* What follows "@prefix/" in @topic, or NULL. */
static const char *below(const char *topic, const char *prefix)
{
	const size_t length = prefix ? strlen(prefix) : 0;

	return topic && prefix && !strncmp(topic, prefix, length) && topic[length] == '/'
		       ? topic + length + 1
		       : NULL;
}

/* Returns false if the message is no command. */
static bool take_command(struct bridge *bridge, const struct mosquitto_message *message)
{
	const char *const path = below(message->topic, bridge->settings.prefix);
	const char *const slash = path ? strchr(path, '/') : NULL;
	const char *const name = slash ? below(slash + 1, "lines") : NULL;
	const char *const end = name ? strchr(name, '/') : NULL;
	char line[MAX_NAME + 2]; /* a name that is too long stays so */

	if (!end || strcmp(end, "/set") != 0)
		return false;
	snprintf(line, sizeof(line), "%.*s", (int)(end - name), name);
	for_each_board(board, bridge) {
		if (!below(path, board->name))
			continue;
		command_receive(board, line, message->payload, (size_t)message->payloadlen,
				message->retain);
		return true;
	}
	say_limited(bridge, "%s: there is no such board", message->topic);
	return true;
}

static void on_message(struct mosquitto *client, void *context,
		       const struct mosquitto_message *message)
{
	struct bridge *const bridge = context;
	const char *const discovery = below(message->topic, bridge->settings.discovery);

	(void)client;
	if (take_command(bridge, message))
		return;
	if (discovery && !strcmp(discovery, "status")) {
		if (!message->retain && message->payloadlen && !strcmp(message->payload, "online"))
			outbox_repeat(bridge, TOPIC_DISCOVERY);
	} else if (message->retain) {
		outbox_sweep(bridge, message->topic);
	}
}

/*
 * A message does not say when it was sent, and may have waited in a stalled network. But it left
 * the broker after the last answer that came before it. So the bridge keeps asking something, and
 * notes when it asked. An UNSUBSCRIBE has an answer and no effect; libmosquitto hides its pings.
 */
static void probe(struct bridge *bridge)
{
	struct connection *const connection = &bridge->connection;
	char filter[MAX_TOPIC];

	snprintf(filter, sizeof(filter), "%s/status", bridge->settings.prefix);
	connection->probing = true;
	connection->probe_sent = monotonic_now();
	connection->error = mosquitto_unsubscribe(connection->client, NULL, filter);
}

static void on_unsubscribe(struct mosquitto *client, void *context, int id)
{
	struct connection *const connection = &((struct bridge *)context)->connection;

	(void)client, (void)id;
	connection->fresh = connection->probe_sent;
	/* After a stall, the next answer must not overtake commands that the broker has yet to
	 * read. */
	connection->probe_due =
		MAX(connection->probe_sent + PROBE_INTERVAL, monotonic_now() + PROBE_PAUSE);
	connection->probing = false;
	connection->answered = true;
}

/* OpenSSL would ask on the terminal. */
static int no_passphrase(char *buffer, int size, int writing, void *context)
{
	(void)buffer, (void)size, (void)writing, (void)context;
	return 0;
}

static int configure(struct mosquitto *client, const struct broker_settings *settings)
{
	char status[MAX_TOPIC];
	int rc;

	mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION, MQTT_PROTOCOL_V5);
	mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
	mosquitto_log_callback_set(client, on_log);
	mosquitto_connect_callback_set(client, on_connect);
	mosquitto_subscribe_callback_set(client, on_subscribe);
	mosquitto_unsubscribe_callback_set(client, on_unsubscribe);
	mosquitto_publish_v5_callback_set(client, on_publish);
	mosquitto_message_callback_set(client, on_message);
	snprintf(status, sizeof(status), "%s/status", settings->prefix);
	rc = mosquitto_will_set(client, status, strlen("offline"), "offline", 1, true);
	if (!rc && settings->user)
		rc = mosquitto_username_pw_set(client, settings->user, settings->password);
	if (!rc && settings->ca_file)
		rc = mosquitto_tls_set(client, settings->ca_file, NULL, settings->cert_file,
				       settings->key_file, no_passphrase);
	return rc;
}

/* It takes errno, so it must follow the call directly. */
static void note_result(struct connection *connection, int rc)
{
	const bool silent = rc == MOSQ_ERR_KEEPALIVE || (rc == MOSQ_ERR_ERRNO && errno == EINTR);

	if (rc && !*connection->cause.text)
		error_set(&connection->cause, 0, "%s",
			  silent ? "it does not answer" : mosquitto_strerror(rc));
	if (!connection->error)
		connection->error = rc;
}

/* The id is fixed, so that the broker ends an older connection and sends its will first. */
static void open_connection(struct bridge *bridge)
{
	const struct broker_settings *const settings = &bridge->settings;
	struct connection *const connection = &bridge->connection;
	mosquitto_property *properties = NULL;
	char id[MAX_TOPIC];
	int rc;

	snprintf(id, sizeof(id), "boardfs-mqtt:%s", settings->prefix);
	connection->client = need(mosquitto_new(id, true, bridge));
	connection->fresh = monotonic_now();
	rc = configure(connection->client, settings);
	if (!rc)
		rc = mosquitto_property_add_int32(&properties, MQTT_PROP_MAXIMUM_PACKET_SIZE,
						  MAX_PACKET);
	/* Other threads leave the client alone until the broker has accepted it. */
	pthread_mutex_unlock(&bridge->lock);
	alarm(ANSWER_SECONDS);
	if (!rc)
		rc = mosquitto_connect_bind_v5(connection->client, settings->host, settings->port,
					       KEEPALIVE_SECONDS, NULL, properties);
	note_result(connection, rc);
	alarm(0);
	pthread_mutex_lock(&bridge->lock);
	mosquitto_property_free_all(&properties);
	connection->probing = true;
	connection->probe_sent = connection->fresh;
}

static void set_status(struct bridge *bridge, const char *status)
{
	char topic[MAX_TOPIC];

	snprintf(topic, sizeof(topic), "%s/status", bridge->settings.prefix);
	outbox_retain(bridge, NULL, TOPIC_STATUS, topic, status);
}

/* It sends no DISCONNECT, so the broker publishes the will. */
void broker_close(struct bridge *bridge)
{
	struct connection *const connection = &bridge->connection;

	mosquitto_destroy(connection->client);
	*connection = (struct connection){ .fault = connection->fault,
					   .retry_due = monotonic_now() + RETRY_INTERVAL };
	for_each_board(board, bridge)
		board->swept = false;
	set_status(bridge, "offline");
	outbox_rewind(bridge);
}

static void drop_connection(struct bridge *bridge)
{
	struct connection *const connection = &bridge->connection;
	struct error fault;

	note_result(connection, connection->error);
	error_set(&fault, 0, "%s %s port %d: %s",
		  connection->accepted ? "lost" : "cannot connect to", bridge->settings.host,
		  bridge->settings.port, connection->cause.text);
	say_once("broker", &connection->fault, &fault);
	broker_close(bridge);
}

/* Only once a board's lines are known can its other entities be taken for old ones. */
static void sweep_discovery(struct bridge *bridge)
{
	char filter[MAX_TOPIC];

	for_each_board(board, bridge) {
		if (!board->announced || board->swept)
			continue;
		discovery_filter(board, filter);
		subscribe(&bridge->connection, filter, "", 0);
		board->swept = true;
	}
}

static void serve(struct bridge *bridge)
{
	struct connection *const connection = &bridge->connection;

	sweep_discovery(bridge);
	if (!connection->error && !connection->probing && monotonic_now() >= connection->probe_due)
		probe(bridge);
	/* By the first answer the old topics have come, so their removal is ahead of this. */
	if (connection->answered && !connection->online) {
		set_status(bridge, "online");
		connection->online = true;
	}
}

void broker_advance(struct bridge *bridge)
{
	struct connection *const connection = &bridge->connection;

	if (!connection->client && !bridge->stopping && monotonic_now() >= connection->retry_due)
		open_connection(bridge);
	if (connection->accepted)
		serve(bridge);
	outbox_flush(bridge);
	if (connection->probing &&
	    monotonic_now() - connection->probe_sent > ANSWER_SECONDS * SEC) {
		error_set(&connection->cause, 0, "it does not answer");
		connection->error = MOSQ_ERR_CONN_LOST;
	}
	if (connection->error)
		drop_connection(bridge);
}

void broker_wait(struct bridge *bridge, int timeout_ms)
{
	struct connection *const connection = &bridge->connection;
	struct mosquitto *const client = connection->client;
	struct pollfd fds[] = {
		{ .fd = client ? mosquitto_socket(client) : -1,
		  .events = client && mosquitto_want_write(client) ? POLLIN | POLLOUT : POLLIN },
		{ .fd = bridge->wakeup, .events = POLLIN },
	};
	eventfd_t unused;

	pthread_mutex_unlock(&bridge->lock);
	poll(fds, ARRAY_SIZE(fds), timeout_ms);
	pthread_mutex_lock(&bridge->lock);
	if (fds[1].revents)
		eventfd_read(bridge->wakeup, &unused);
	if (!client)
		return;
	if (fds[0].revents & ~POLLOUT)
		note_result(connection, mosquitto_loop_read(client, 1));
	if (!connection->error && mosquitto_want_write(client))
		note_result(connection, mosquitto_loop_write(client, 1));
	if (!connection->error)
		note_result(connection, mosquitto_loop_misc(client));
}
