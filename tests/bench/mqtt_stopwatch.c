// SPDX-License-Identifier: MIT
/*
 * Times an edge until a subscriber has it, and in turn a bare publish of the same message. Prints
 * the median and the 99th percentile of each, in microseconds.
 * Usage: mqtt_stopwatch PORT PIN_FILE TOPIC
 */
#include <err.h>
#include <fcntl.h>
#include <mosquitto.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "boardfs/util/os.h"

#define ROUNDS	   2000
#define BURST	   50
#define BARE_TOPIC "bare/b0/lines/door"

static char last_value;
static int64_t arrived;

static void on_message(struct mosquitto *client, void *context,
		       const struct mosquitto_message *message)
{
	(void)client, (void)context;
	arrived = monotonic_now();
	last_value = message->payloadlen ? *(char *)message->payload : '\0';
}

static void check(int rc)
{
	if (rc)
		errx(EXIT_FAILURE, "%s", mosquitto_strerror(rc));
}

static struct mosquitto *connect_to(int port)
{
	struct mosquitto *const client = mosquitto_new(NULL, true, NULL);

	check(mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION, MQTT_PROTOCOL_V5));
	check(mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1));
	mosquitto_message_callback_set(client, on_message);
	check(mosquitto_connect(client, "127.0.0.1", port, 60));
	check(mosquitto_loop(client, 10000, 1));
	return client;
}

static void await(struct mosquitto *subscriber, char value)
{
	const int64_t deadline = monotonic_now() + 10 * SEC;

	for (last_value = '\0'; last_value != value;) {
		check(mosquitto_loop(subscriber, 1000, 1));
		if (monotonic_now() > deadline)
			errx(EXIT_FAILURE, "no message came");
	}
}

static int compare(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

int main(int argc, char **argv)
{
	static double times[2][ROUNDS];
	struct mosquitto *subscriber, *publisher;
	const int pin = argc == 4 ? open(argv[2], O_WRONLY | O_CLOEXEC) : -1;

	if (pin < 0)
		errx(EXIT_FAILURE, "usage: mqtt_stopwatch PORT PIN_FILE TOPIC");
	mosquitto_lib_init();
	subscriber = connect_to((int)strtol(argv[1], NULL, 10));
	publisher = connect_to((int)strtol(argv[1], NULL, 10));
	check(mosquitto_subscribe(subscriber, NULL, BARE_TOPIC, 0));
	check(mosquitto_subscribe(subscriber, NULL, argv[3], 0));
	await(subscriber, '0');
	for (unsigned i = 0; i < 2 * ROUNDS; i++) {
		const unsigned bare = i / BURST % 2;
		const char *const value = i % 2 ? "0\n" : "1\n";
		const int64_t start = monotonic_now();

		if (bare)
			check(mosquitto_publish(publisher, NULL, BARE_TOPIC, 1, value, 1, true));
		else if (write(pin, value, 2) != 2)
			err(EXIT_FAILURE, "%s", argv[2]);
		await(subscriber, *value);
		times[bare][i / (2 * BURST) * BURST + i % BURST] = (double)(arrived - start) / USEC;
		/* The acknowledgements are not part of the next round. */
		usleep(200);
		check(mosquitto_loop(publisher, 0, 1));
	}
	for (unsigned bare = 0; bare < 2; bare++) {
		qsort(times[bare], ROUNDS, sizeof(double), compare);
		printf("%.1f %.1f\n", times[bare][ROUNDS / 2], times[bare][ROUNDS * 99 / 100]);
	}
	return EXIT_SUCCESS;
}
