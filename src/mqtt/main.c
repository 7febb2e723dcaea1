// SPDX-License-Identifier: MIT
/* boardfs-mqtt: its arguments, its signals and its main loop. */
#include <inttypes.h>
#include <mosquitto.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/resource.h>

#include "boardfs/util/version.h"
#include "internal.h"

#define DEFAULT_FILE "/etc/boardfs/mqtt.ini"
#define EXIT_USAGE   2
#define TURN_MS	     250
#define STOP_LIMIT   (2 * SEC)

static const char usage[] =
	"Usage: boardfs-mqtt [--check] [FILE]\n"
	"Publishes mounted boards to an MQTT broker, and takes commands from it.\n"
	"FILE is " DEFAULT_FILE " by default. See 'man boardfs-mqtt'.\n\n"
	"  --check    report the mistakes in FILE, and exit\n"
	"  --help     print this text\n"
	"  --version  print the version\n";

static volatile sig_atomic_t stop_requested;

/* SIGALRM only interrupts a connect() that takes too long. */
static void on_signal(int number)
{
	if (number != SIGALRM)
		stop_requested = 1;
}

static void catch_signals(sigset_t *caught)
{
	static const int numbers[] = { SIGINT, SIGTERM, SIGHUP, SIGALRM };

	sigemptyset(caught);
	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		sigaction(numbers[i], &(struct sigaction){ .sa_handler = on_signal }, NULL);
		sigaddset(caught, numbers[i]);
	}
	signal(SIGPIPE, SIG_IGN);
}

/* Each value takes a descriptor. */
static void raise_file_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	setrlimit(RLIMIT_NOFILE, &limit);
}

static int start(struct bridge *bridge, struct error *err)
{
	sigset_t caught;
	int rc = 0;

	raise_file_limit();
	outbox_init(&bridge->outbox);
	bridge->wakeup = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (bridge->wakeup < 0)
		return error_set(err, errno, "cannot start: %s", strerror(errno));
	/* The boards' threads take no signals, so that no write is interrupted. */
	catch_signals(&caught);
	pthread_sigmask(SIG_BLOCK, &caught, NULL);
	for (unsigned i = 0; i < bridge->count && !rc; i++)
		rc = board_thread_start(&bridge->boards[i], err);
	pthread_sigmask(SIG_UNBLOCK, &caught, NULL);
	return rc;
}

static void turn(struct bridge *bridge)
{
	for_each_board(board, bridge)
		board_check_hang(board);
	broker_advance(bridge);
	broker_wait(bridge, TURN_MS);
}

/* Nobody will keep the values up to date, so they are removed. */
static void stop(struct bridge *bridge)
{
	const int64_t deadline = monotonic_now() + STOP_LIMIT;

	bridge->stopping = true;
	for_each_board(board, bridge)
		board_withdraw(board);
	while (bridge->connection.accepted && !outbox_is_empty(&bridge->outbox) &&
	       monotonic_now() < deadline)
		turn(bridge);
	broker_close(bridge);
	for_each_board(board, bridge)
		if (board->lost || board->queued)
			say("%s: messages lost since the start: %" PRIu64, board->name,
			    board->lost + board->queued);
}

int main(int argc, char **argv)
{
	/* A board's thread may be blocked, so none is joined and this must outlast main(). */
	static struct bridge bridge = { .lock = PTHREAD_MUTEX_INITIALIZER };
	const bool check = argc > 1 && !strcmp(argv[1], "--check");
	const char *const file = argc > 1 + check ? argv[1 + check] : DEFAULT_FILE;
	struct error err;

	if (!strcmp(file, "--help"))
		return fputs(usage, stdout) < 0 || fflush(stdout);
	if (!strcmp(file, "--version"))
		return puts("boardfs-mqtt " BOARDFS_VERSION) < 0 || fflush(stdout);
	if (argc > 2 + check || *file == '-') {
		fputs(usage, stderr);
		return EXIT_USAGE;
	}
	if (!settings_load(&bridge, file))
		return EXIT_USAGE;
	if (check)
		return EXIT_SUCCESS;
	mosquitto_lib_init();
	pthread_mutex_lock(&bridge.lock);
	if (start(&bridge, &err)) {
		say("%s", err.text);
		return EXIT_FAILURE;
	}
	while (!stop_requested)
		turn(&bridge);
	stop(&bridge);
	return EXIT_SUCCESS;
}
