// SPDX-License-Identifier: MIT
/* Reading a board for 'boardfs watch'. It uses only files whose reads change nothing. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "internal.h"

/* Room for info or status, with a name on every pin. */
#define LISTING_SIZE (4096 + MAX_PINS * 96)

static int open_in(const char *mount, const char *name, int flags)
{
	char path[PATH_MAX];
	int fd;

	if (snprintf(path, sizeof(path), "%s/%s", mount, name) >= (int)sizeof(path))
		return -ENAMETOOLONG;
	fd = open(path, flags | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	return fd < 0 ? -errno : fd;
}

/*
 * Returns 0 if @name exists. The kernel caches lookups, so only fstat() detects a disconnected
 * mount.
 */
static int look_for(const char *mount, const char *name)
{
	const int fd = open_in(mount, name, O_PATH);
	struct stat unused;
	int rc;

	if (fd < 0)
		return fd;
	rc = fstat(fd, &unused) ? -errno : 0;
	close(fd);
	return rc;
}

/* One read is one sample. On failure @to is empty. */
static int read_at(int fd, off_t offset, char *to, size_t size)
{
	const ssize_t length = pread(fd, to, size - 1, offset);

	to[MAX(length, 0)] = '\0';
	return length < 0 ? -errno : 0;
}

static int read_file(const char *mount, const char *name, char *to, size_t size)
{
	const int fd = open_in(mount, name, O_RDONLY);
	int rc;

	*to = '\0';
	if (fd < 0)
		return fd;
	rc = read_at(fd, 0, to, size);
	close(fd);
	return rc;
}

/* The first line of a file; empty if it cannot be read. */
PRINTF(3, 4)
static void read_word(const char *mount, char word[static SNAPSHOT_WORD], const char *format, ...)
{
	char name[32];
	va_list args;

	va_start(args, format);
	vsnprintf(name, sizeof(name), format, args);
	va_end(args);
	read_file(mount, name, word, SNAPSHOT_WORD);
	word[strcspn(word, "\n")] = '\0';
}

/* The value of the line KEY=VALUE in @listing, or a question mark. */
PRINTF(3, 4)
static void find_value(const char *listing, char value[static SNAPSHOT_WORD], const char *format,
		       ...)
{
	const char *found = listing;
	char key[MAX_NAME + 16];
	va_list args;

	va_start(args, format);
	vsnprintf(key, sizeof(key), format, args);
	va_end(args);
	while ((found = strstr(found, key)) && found != listing && found[-1] != '\n')
		found++;
	found = found ? found + strlen(key) : "?";
	snprintf(value, SNAPSHOT_WORD, "%.*s", (int)strcspn(found, "\n"), found);
}

/* Decimal or 0x; -1 for anything else. */
static int to_number(const char *word, int max)
{
	char *end;
	const long value = strtol(word, &end, 0);

	return end == word || *end || value < 0 || value > max ? -1 : (int)value;
}

static unsigned count_folders(const char *mount, const char *prefix, unsigned max)
{
	unsigned count = 0;

	for (; count < max; count++) {
		char name[32];

		snprintf(name, sizeof(name), "%s%u", prefix, count);
		if (look_for(mount, name))
			break;
	}
	return count;
}

/* A GPIO chip has only the ports and lines that are in use. */
static void find_ports(struct snapshot *snapshot, const char *mount)
{
	for (unsigned number = 0; number < MAX_PORTS; number++) {
		struct port_view *const port = &snapshot->port[snapshot->ports];
		char name[32];

		snprintf(name, sizeof(name), "port%u", number);
		if (look_for(mount, name))
			continue;
		for (unsigned bit = 0; bit < 8; bit++) {
			snprintf(name, sizeof(name), "port%u/bit%u", number, bit);
			port->lines |= look_for(mount, name) ? 0 : BIT(bit);
		}
		port->lines = port->lines ? port->lines : 0xff;
		port->number = number;
		snapshot->ports++;
	}
}

static void take_title(struct snapshot *snapshot, const char *info)
{
	char name[SNAPSHOT_WORD], model[SNAPSHOT_WORD], base[SNAPSHOT_WORD], bus[SNAPSHOT_WORD];

	find_value(info, name, "name=");
	find_value(info, model, "model=");
	find_value(info, base,
		   strstr(info, "\nchip=")  ? "chip="
		   : strstr(info, "\npci=") ? "pci="
					    : "base=");
	find_value(info, bus, "bus=");
	if (!strcmp(base, "simulated"))
		snprintf(snapshot->title, sizeof(snapshot->title), "%s: %s (%s)", name, model, bus);
	else
		snprintf(snapshot->title, sizeof(snapshot->title), "%s: %s at %s (%s)", name, model,
			 base, bus);
}

/* The canvas holds only ASCII, so the signs that are common in units are spelt out. */
static void take_unit(char to[static UNIT_SIZE], const char *unit)
{
	static const char *const spellings[][2] = {
		{ "\u00b0", "deg" }, { "\u00b5", "u" },	  { "\u03bc", "u" },   { "\u00b2", "2" },
		{ "\u00b3", "3" },   { "\u03a9", "ohm" }, { "\u2126", "ohm" },
	};
	struct text ascii = { 0 };

	while (*unit) {
		unsigned i = 0;

		while (i < ARRAY_SIZE(spellings) &&
		       strncmp(unit, spellings[i][0], strlen(spellings[i][0])) != 0)
			i++;
		if (i == ARRAY_SIZE(spellings)) {
			text_add(&ascii, unit++, 1);
		} else {
			text_puts(&ascii, spellings[i][1]);
			unit += strlen(spellings[i][0]);
		}
	}
	snprintf(to, UNIT_SIZE, "%s", text_string(&ascii));
	text_free(&ascii);
}

/* @record is like lines/pump=port1/bit3 active_low=yes, or lines/level=ain3 unit=cm. */
static void take_name(struct snapshot *snapshot, const char *record)
{
	const char *const unit = strstr(record, " unit=");
	char name[MAX_NAME + 1], part[8] = "", bit[2];
	const int fields = sscanf(record, "lines/%32[^=]=%7[a-z0-9]/bit%1[0-7]", name, part, bit);
	const int port = parse_indexed(part, "port", MAX_PORTS);
	const int ain = parse_indexed(part, "ain", snapshot->ains);
	const int aout = parse_indexed(part, "aout", snapshot->aouts);
	struct channel_view *channel;

	for (unsigned i = 0; i < snapshot->ports && fields == 3; i++)
		if ((int)snapshot->port[i].number == port)
			snprintf(snapshot->port[i].name[*bit - '0'], MAX_NAME + 2, "%s%s",
				 strstr(record, " active_low=yes") ? "!" : "", name);
	if (ain < 0 && aout < 0)
		return;
	channel = &snapshot->channel[ain >= 0 ? ain : (int)snapshot->ains + aout];
	snprintf(channel->name, sizeof(channel->name), "%s", name);
	take_unit(channel->unit, unit ? unit + strlen(" unit=") : "");
}

/* @record is like meters/water=count rate_per=60 unit=L. */
static void take_meter(struct snapshot *snapshot, const char *record)
{
	static const char *const periods[][2] = { { "1", "s" }, { "60", "min" }, { "3600", "h" } };
	struct meter_view *const meter = &snapshot->meter[snapshot->meters];
	const char *const unit = strstr(record, " unit=");
	char seconds[16];

	if (snapshot->meters == MAX_METERS ||
	    sscanf(record, "meters/%32[^=]=%*s rate_per=%15s", meter->name, seconds) != 2)
		return;
	snprintf(meter->per, sizeof(meter->per), "%ss", seconds);
	for (unsigned i = 0; i < ARRAY_SIZE(periods); i++)
		if (!strcmp(seconds, periods[i][0]))
			snprintf(meter->per, sizeof(meter->per), "%s", periods[i][1]);
	take_unit(meter->unit, unit ? unit + strlen(" unit=") : "");
	snapshot->meters++;
}

void snapshot_survey(struct snapshot *snapshot, const char *mount)
{
	char info[LISTING_SIZE];

	*snapshot = (struct snapshot){
		.counters = count_folders(mount, "counter", COUNTERS),
		.ains = count_folders(mount, "ain", MAX_AINS),
		.aouts = count_folders(mount, "aout", MAX_AOUTS),
	};
	if (read_file(mount, "info", info, sizeof(info)))
		snprintf(snapshot->title, sizeof(snapshot->title), "%s", mount);
	else
		take_title(snapshot, info);
	find_ports(snapshot, mount);
	for (char *rest = info; rest;) {
		const char *const record = strsep(&rest, "\n");

		take_name(snapshot, record);
		take_meter(snapshot, record);
	}
	read_word(mount, snapshot->range, "adc/range");
}

static void update_port(struct port_view *port, const char *status, const char *mount)
{
	char word[SNAPSHOT_WORD];

	find_value(status, word, "port%u/value=", port->number);
	port->levels = to_number(word, 0xff);
	*word = '\0';
	if (*status)
		read_word(mount, word, "port%u/direction", port->number);
	port->outputs = !strcmp(word, "in")    ? 0
			: !strcmp(word, "out") ? 0xff
					       : to_number(word, 0xff);
}

static void update_counter(struct counter_view *counter, unsigned index, const char *status,
			   const char *mount)
{
	find_value(status, counter->count, "counter%u/count=", index);
	*counter->frequency = '\0';
	if (to_number(counter->count, INT_MAX) >= 0)
		read_word(mount, counter->frequency, "counter%u/frequency", index);
	if (strtod(counter->frequency, NULL) <= 0)
		*counter->frequency = '\0';
}

/* @range is like +-5V or 0-10V. */
/* A channel that is a register has no voltage, and no range for a bar. */
static bool update_register(struct channel_view *channel, const char *status)
{
	find_value(status, channel->volts, "%s/raw=", channel->label);
	channel->is_register = *channel->volts != '?';
	channel->scaled = false;
	return channel->is_register;
}

static void update_ain(struct channel_view *channel, unsigned index, const char *status,
		       const char *range)
{
	const char *const dash = strchr(range, '-');
	const double full_scale = dash ? strtod(dash + 1, NULL) : 0;
	char *end;

	snprintf(channel->label, sizeof(channel->label), "ain%u", index);
	if (update_register(channel, status))
		return;
	find_value(status, channel->volts, "ain%u/voltage=", index);
	channel->bipolar = *range == '+';
	channel->share = strtod(channel->volts, &end) / (full_scale > 0 ? full_scale : 1);
	channel->scaled = full_scale > 0 && end != channel->volts;
}

/* No file gives an output's range, but its code gives the fraction of full scale. */
static void update_aout(struct channel_view *channel, unsigned index, const char *status,
			const char *mount)
{
	char raw[SNAPSHOT_WORD] = "";

	snprintf(channel->label, sizeof(channel->label), "aout%u", index);
	if (update_register(channel, status))
		return;
	find_value(status, channel->volts, "aout%u/voltage=", index);
	if (*status)
		read_word(mount, raw, "aout%u/raw", index);
	channel->share = (double)to_number(raw, ANALOG_CODES - 1) / ANALOG_CODES;
	channel->scaled = channel->share >= 0;
}

/* An older daemon has no history, and a chmod may have opened only the events to this user. */
static int open_events(const char *mount)
{
	const int fd = open_in(mount, "irq/history", O_RDONLY);

	return fd < 0 ? open_in(mount, "irq/events", O_RDONLY) : fd;
}

/*
 * Seeking to the end first makes this reader a follower, which takes no events from other readers.
 * The file is opened anew each time, so it never falls behind and adds to the board's count of lost
 * events.
 */
static int read_events(const char *mount, char events[static SNAPSHOT_EVENTS])
{
	const int fd = open_events(mount);
	const char *first;
	off_t start;
	int rc;

	*events = '\0';
	if (fd < 0)
		return fd;
	start = lseek(fd, 0, SEEK_END);
	rc = start < 0 ? -errno : 0;
	start = MAX(start - (SNAPSHOT_EVENTS - 1), 0);
	if (!rc)
		rc = read_at(fd, start, events, SNAPSHOT_EVENTS);
	close(fd);
	/* The first and last events may be cut off. Discarded parts of the log read as newlines. */
	events[strrchr(events, '\n') ? strrchr(events, '\n') + 1 - events : 0] = '\0';
	first = start ? events + strcspn(events, "\n") : events;
	first += strspn(first, "\n");
	memmove(events, first, strlen(first) + 1);
	return rc;
}

/* A read that fails is logged and replaces this user's last_error, so health is asked first. */
static void read_status(struct snapshot *snapshot, const char *mount, char *status, size_t size)
{
	char health[SNAPSHOT_WORD];
	int rc;

	*status = *snapshot->fault = '\0';
	read_word(mount, health, "health");
	if (*health && strcmp(health, "ok") != 0) {
		snprintf(snapshot->fault, sizeof(snapshot->fault), "health: %s", health);
		return;
	}
	rc = read_file(mount, "status", status, size);
	if (rc)
		snprintf(snapshot->fault, sizeof(snapshot->fault), "status: %s", strerror(-rc));
}

void snapshot_update(struct snapshot *snapshot, const char *mount)
{
	char status[LISTING_SIZE];

	read_status(snapshot, mount, status, sizeof(status));
	for (unsigned i = 0; i < snapshot->ports; i++)
		update_port(&snapshot->port[i], status, mount);
	for (unsigned i = 0; i < snapshot->counters; i++)
		update_counter(&snapshot->counter[i], i, status, mount);
	for (unsigned i = 0; i < snapshot->ains; i++)
		update_ain(&snapshot->channel[i], i, status, snapshot->range);
	for (unsigned i = 0; i < snapshot->aouts; i++)
		update_aout(&snapshot->channel[snapshot->ains + i], i, status, mount);
	for (unsigned i = 0; i < snapshot->ains + snapshot->aouts; i++)
		if (*snapshot->channel[i].name)
			find_value(status, snapshot->channel[i].value,
				   "lines/%s=", snapshot->channel[i].name);
	for (struct meter_view *meter = snapshot->meter; meter < snapshot->meter + snapshot->meters;
	     meter++) {
		find_value(status, meter->total, "meters/%s/total=", meter->name);
		find_value(status, meter->rate, "meters/%s/rate=", meter->name);
	}
	read_word(mount, snapshot->watchdog, "watchdog");
	snapshot->events_error = -read_events(mount, snapshot->events);
	snapshot->gone = -look_for(mount, "irq/events");
}

/* A daemon can be restarted, with other names, between two snapshots. */
#define SNAPSHOTS_PER_SURVEY 10

static _Noreturn void serve(int fd, const char *mount)
{
	struct snapshot snapshot;
	sigset_t all;
	char request;

	/* The parent handles signals from the keyboard. This process is killed when it exits. */
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, NULL);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	for (unsigned count = 0; read(fd, &request, 1) == 1; count++) {
		if (count % SNAPSHOTS_PER_SURVEY == 0)
			snapshot_survey(&snapshot, mount);
		snapshot_update(&snapshot, mount);
		if (write(fd, &snapshot, sizeof(snapshot)) < 0)
			break;
	}
	_exit(0);
}

int observer_start(struct observer *observer, const char *mount)
{
	int ends[2];
	int rc;

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return -errno;
	*observer = (struct observer){ .pid = fork(), .fd = ends[0] };
	rc = observer->pid < 0 ? -errno : 0;
	if (observer->pid <= 0)
		close(ends[0]);
	if (!observer->pid)
		serve(ends[1], mount);
	close(ends[1]);
	return rc;
}

int observer_ask(struct observer *observer)
{
	observer->asked = true;
	return send(observer->fd, "", 1, MSG_NOSIGNAL) < 0 ? -errno : 0;
}

int observer_receive(struct observer *observer, struct snapshot *snapshot)
{
	const ssize_t length = read(observer->fd, snapshot, sizeof(*snapshot));

	observer->asked = false;
	return length == sizeof(*snapshot) ? 0 : length < 0 ? -errno : -EPIPE;
}

void observer_stop(struct observer *observer)
{
	close(observer->fd);
	kill(observer->pid, SIGKILL);
	/* Not even SIGKILL ends a call that a hung daemon has begun to answer. */
	waitpid(observer->pid, NULL, observer->asked ? WNOHANG : 0);
}
