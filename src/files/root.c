// SPDX-License-Identifier: MIT
/* The files at the top of a mount. */
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "boardfs/util/version.h"
#include "internal.h"

#define MAX_CONNECTOR_PINS 50

static bool applies(const struct board *board, const struct pin_run *run)
{
	return run->when == PINS_ALWAYS ||
	       (run->when == PINS_DIFFERENTIAL) == board->model->differential;
}

/* @node is the file of a digital pin, or the folder of a channel. Gives NULL without a name. */
static const char *line_name(const struct board_settings *settings, const struct node *node)
{
	const struct line_settings *const digital =
		node->file ? line_at(settings, node->unit, node->index) : NULL;

	for_each_analog_line(line, settings)
		if (parse_indexed(node->name, analog_line_kind(line), MAX_AINS) ==
		    (int)line->channel)
			return line->name;
	return digital ? digital->name : NULL;
}

static void show_pin(const struct request *rq, const struct pin_run *run, unsigned nth,
		     struct text *out)
{
	const struct node *node = NULL;
	char number[12] = "";
	char path[TREE_PATH_MAX];

	if (run->path && run->count > 1)
		snprintf(number, sizeof(number), "%u", run->from + nth);
	text_printf(out, "connector=%s pin=%d signal=%s%s", run->connector,
		    run->first + run->step * (int)nth, run->signal, number);
	if (run->path) {
		snprintf(path, sizeof(path), "%s%s", run->path, number);
		node = tree_find(rq->tree, path);
	}
	if (node)
		text_printf(out, " path=%s", path);
	if (node && line_name(rq->board->settings, node))
		text_printf(out, " line=%s", line_name(rq->board->settings, node));
	text_puts(out, "\n");
}

static void show_connector(const struct request *rq, const struct pin_run *first,
			   const struct pin_run *end, struct text *out)
{
	for (int pin = 1; pin <= MAX_CONNECTOR_PINS; pin++)
		for (const struct pin_run *run = first; run < end; run++)
			for (unsigned nth = 0; nth < run->count; nth++)
				if (run->first + run->step * (int)nth == pin &&
				    applies(rq->board, run))
					show_pin(rq, run, nth, out);
}

/* For a model whose connectors are not known. */
static int show_lines(struct board *board, struct text *out)
{
	for (unsigned line = 0; line < 8 * board->model->ports; line++) {
		const unsigned port = line / 8;
		const struct line_settings *const named = line_at(board->settings, port, line % 8);

		if (!(port_lines(board->model, port) & BIT(line % 8)))
			continue;
		if (board->driver->name_pin(&board->device, line, out))
			return -EIO;
		text_printf(out, " path=port%u/bit%u", port, line % 8);
		if (named)
			text_printf(out, " line=%s", named->name);
		text_puts(out, "\n");
	}
	return 0;
}

static void show_connectors(const struct request *rq, struct text *out)
{
	const struct pin_run *const end = rq->board->model->pins + rq->board->model->pin_runs;
	const struct pin_run *next;

	for (const struct pin_run *first = rq->board->model->pins; first < end; first = next) {
		for (next = first; next < end && !strcmp(next->connector, first->connector); next++)
			;
		show_connector(rq, first, next, out);
	}
}

static int show_pinout(const struct request *rq, struct text *out)
{
	if (!rq->board->model->pins)
		return show_lines(rq->board, out);
	show_connectors(rq, out);
	return 0;
}

#define MAX_WATCHDOG (24 * 3600 * SEC)

static int show_model(const struct request *rq, struct text *out)
{
	return show_word(out, rq->board->settings->model.name);
}

static void show_interrupt(const struct board *board, unsigned index, struct text *out)
{
	const int number = board->settings->jumpers->irq[index];

	text_printf(out, board->model->irqs > 1 ? "irq%u=" : "irq=", index);
	if (number != IRQ_NONE && board->model->irq_name && !board->settings->simulated)
		show_word(out, board->model->irq_name);
	else if (number == IRQ_NONE || number >= IRQ_UNNUMBERED)
		text_puts(out, number == IRQ_NONE ? "none\n" : "simulated\n");
	else
		text_printf(out, "%d%s\n", number,
			    irq_wired(board->state, index) ? "" : " (no UIO device, so polled)");
}

static void show_named_line(const struct line_settings *line, struct text *out)
{
	text_printf(out, "lines/%s=port%u/bit%u", line->name, line->port, line->bit);
	if (line->active_low)
		text_puts(out, " active_low=yes");
	if (line->safe >= 0)
		text_printf(out, " safe=%d", line->safe);
	text_puts(out, "\n");
}

static void show_analog_line(const struct analog_line *line, struct text *out)
{
	text_printf(out, "lines/%s=%s%u", line->name, analog_line_kind(line), line->channel);
	if (line->safe.given) {
		text_puts(out, " safe=");
		text_decimal(out, line->safe.value, 6);
	}
	text_printf(out, "%s%s\n", *line->unit ? " unit=" : "", line->unit);
	if (!line->output)
		return;
	/* This has a line of its own, since scripts match the one above as a whole. */
	text_printf(out, "limits/aout%u=", line->channel);
	text_decimal(out, MIN(line->range[0], line->range[1]), 6);
	text_puts(out, " ");
	show_decimal(out, MAX(line->range[0], line->range[1]), 6);
}

static void show_meter(const struct board *board, unsigned index, struct text *out)
{
	const struct meter_settings *const meter = &board->settings->meters[index];

	text_printf(out, "meters/%s=%s rate_per=", meter->name, meter_kind_names[meter->kind]);
	text_decimal(out, meter->rate_per, 9);
	if (meter_save_error(board, index))
		text_puts(out, " saved=no");
	text_printf(out, "%s%s\n", *meter->unit ? " unit=" : "", meter->unit);
}

static void show_address(const struct board_settings *settings, struct text *out)
{
	if (*settings->pci)
		text_printf(out, "pci=%s\n", settings->pci);
	show_word(out, settings->address);
}

static void show_scheduling(const struct sched_status *sched_status, struct text *out)
{
	text_printf(out, sched_status->priority ? "priority=%d\n" : "priority=normal\n",
		    sched_status->priority);
	text_printf(out, "memory_locked=%s\noom_protected=%s\n",
		    choice_name(yes_no_names, sched_status->memory_locked),
		    choice_name(yes_no_names, sched_status->oom_protected));
}

static void show_requests(const struct bus *bus, struct text *out)
{
	text_printf(out, "requests=%" PRIu64 "\n", bus->requests);
	for (unsigned i = 0; i < BUS_FAILURES; i++)
		text_printf(out, "%s=%" PRIu64 "\n", bus_failure_names[i], bus->failures[i]);
}

static void show_path(struct text *out, const char *key, const char *path)
{
	char escaped[PATH_MAX];

	if (!path)
		return;
	escape(escaped, sizeof(escaped), path);
	text_printf(out, "%s=%s\n", key, escaped);
}

static int show_info(const struct request *rq, struct text *out)
{
	const struct board *const board = rq->board;
	const struct board_settings *const settings = board->settings;
	unsigned wired = 0;

	text_printf(out, "name=%s\nmodel=%s\nbus=%s\n", settings->name, settings->model.name,
		    choice_name(bus_names, settings->bus));
	show_address(settings, out);
	for (unsigned i = 0; i < board->model->irqs; i++) {
		show_interrupt(board, i, out);
		wired += irq_wired(board->state, i) != 0;
	}
	text_printf(out, "interrupts=%s\npoll_interval=",
		    wired == board->model->irqs && !board->model->remote ? "irq"
		    : wired						 ? "mixed"
									 : "polled");
	show_decimal(out, settings->poll_interval, 9);
	show_capture(board, out);
	if (board->verify)
		text_puts(out, "verify=yes\n");
	show_path(out, "config", rq->tree->config_path);
	show_path(out, "state_dir", rq->tree->state_dir);
	text_printf(out, "start=%s\npid=%d\nworker=%d\nrestarts=%u\nversion=" BOARDFS_VERSION "\n",
		    board->start != START_COLD ? "adopted" : "cold", rq->tree->keeper, getpid(),
		    rq->tree->restarts);
	if (rq->tree->sched_status)
		show_scheduling(rq->tree->sched_status, out);
	text_printf(out, "accesses=%" PRIu64 "\nchecks=%" PRIu64 "\nrefused_accesses=%" PRIu64 "\n",
		    board->bus.accesses, board->bus.checks, board->bus.refusals);
	if (board->model->remote)
		show_requests(&board->bus, out);
	for (unsigned i = 0; i < settings->line_count; i++)
		show_named_line(&settings->lines[i], out);
	for_each_analog_line(line, settings)
		show_analog_line(line, out);
	for (unsigned i = 0; i < settings->meter_count; i++)
		show_meter(board, i, out);
	return 0;
}

static void add_status(struct text *out, const char *folder, unsigned unit, const char *file,
		       int rc, int64_t value, unsigned decimals)
{
	text_printf(out, "%s%u/%s=", folder, unit, file);
	if (rc < 0)
		show_word(out, rc == -ENODATA ? "none" : rc == -EBUSY ? "busy" : "error");
	else
		show_decimal(out, value, decimals);
}

static const char *failure_word(int rc)
{
	return rc == -EACCES ? "denied" : rc == -EBUSY ? "busy" : "error";
}

static void add_line_status(const struct request *rq, const struct node *line, const int *ports,
			    struct text *out)
{
	int64_t value;
	const int rc = listing_line_value(rq, line, ports, &value);

	text_printf(out, "lines/%s=", line->name);
	if (rc)
		show_word(out, failure_word(rc));
	else
		show_decimal(out, value, 6);
}

static void add_meter_status(const struct request *rq, unsigned index, struct text *out)
{
	struct board *const board = rq->board;
	const char *const name = board->settings->meters[index].name;
	double total;
	const int rc = listing_may_show_meter(rq, index, "total")
			       ? meter_read_total(board, index, &total)
			       : -EACCES;

	text_printf(out, "meters/%s/total=", name);
	if (rc)
		text_puts(out, failure_word(rc));
	else
		text_real(out, total);
	text_printf(out, "\nmeters/%s/rate=", name);
	if (listing_may_show_meter(rq, index, "rate"))
		text_real(out, meter_rate(board->state, index, clock_now(&board->clock)));
	else
		text_puts(out, failure_word(-EACCES));
	text_puts(out, "\n");
}

static void add_counter_status(struct board *board, struct text *out)
{
	struct counter_result results[COUNTERS] = { 0 };
	unsigned loaded = 0;

	for (unsigned i = 0; i < board->model->counters; i++)
		loaded |= board->state->counter[i].preset ? BIT(i) : 0;
	counters_read(board, loaded, results);
	for (unsigned i = 0; i < board->model->counters; i++)
		add_status(out, "counter", i, "count", results[i].rc, results[i].reading.count, 0);
}

static int show_status(const struct request *rq, struct text *out)
{
	struct board *const board = rq->board;
	int ports[MAX_PORTS];

	for (unsigned i = 0; i < board->model->ports; i++) {
		ports[i] = port_read(board, i);
		if (port_lines(board->model, i))
			add_status(out, "port", i, "value", ports[i], ports[i], 0);
	}
	add_counter_status(board, out);
	for (unsigned i = 0; i < board->model->ains; i++) {
		const int code = ain_read(board, i, false);

		add_status(out, "ain", i, analog_file(board->model), code,
			   code < 0 ? 0 : ain_volts(board->model, (unsigned)code),
			   analog_decimals(board->model));
	}
	for (unsigned i = 0; i < board->model->aouts; i++)
		add_status(out, "aout", i, analog_file(board->model), 0,
			   aout_volts(board->model, i, aout_of(board->state, i)->code),
			   analog_decimals(board->model));
	for (const struct node *line = NULL; (line = next_named_line(rq->tree, line));)
		add_line_status(rq, line, ports, out);
	for (unsigned i = 0; i < board->settings->line_count; i++)
		if (line_is_latched(board->state, &board->settings->lines[i]))
			text_printf(out, "lines/%s/latched=1\n", board->settings->lines[i].name);
	meters_catch_up(board);
	for (unsigned i = 0; i < board->settings->meter_count; i++)
		add_meter_status(rq, i, out);
	return 0;
}

/* As they are now: on the simulator, writes move them. */
static int show_jumpers(const struct request *rq, struct text *out)
{
	const struct board *const board = rq->board;
	struct jumpers jumpers = *board->settings->jumpers;

	for (unsigned port = 0; port < board->model->ports; port++)
		jumpers.pull[port] = board->state->port[port].pull;
	for (unsigned i = 0; i < COUNTERS; i++)
		jumpers.clock[i] = board->state->counter[i].clock;
	jumpers.gate_cascade = board->state->gate_cascade;
	board->model->ops->jumpers(board->settings, &jumpers, out);
	return 0;
}

static int show_last_error(const struct request *rq, struct text *out)
{
	const char *const reason = rq->handle->user->last_error;

	if (!*reason && rq->board->phase == BOARD_ABSENT)
		return show_word(out, rq->board->fault.text);
	return show_word(out, *reason ? reason : "none");
}

static int show_ports(const struct request *rq, struct text *out)
{
	for (unsigned port = 0; port < rq->board->model->ports; port++) {
		const int value = port_read(rq->board, port);

		text_puts(out, port ? " " : "");
		if (value < 0)
			text_puts(out, "-");
		else
			text_decimal(out, value, 0);
	}
	return show_word(out, "");
}

static int store_ports(const struct edit *edit, char *line)
{
	const struct board_state *const state = edit->draft->state;
	unsigned port = 0;
	const char *word;

	for (; (word = parse_word(&line)) && port < state->model->ports; port++) {
		int rc;

		if (!strcmp(word, "-"))
			continue;
		rc = parse_byte(word, edit->err);
		if (rc >= 0)
			rc = port_write(edit->draft, port, port_byte_lines(state, port),
					(uint8_t)rc);
		if (rc)
			return rc;
	}
	if (word || port != state->model->ports)
		return error_set(edit->err, EINVAL,
				 "give %u values, with - for each port to leave alone",
				 state->model->ports);
	return 0;
}

static int show_watchdog(const struct request *rq, struct text *out)
{
	const struct board_state *const state = rq->board->state;

	if (!state->watchdog_due)
		return show_word(out, state->watchdog_period ? "expired" : "off");
	return show_decimal(out, state->watchdog_period, 9);
}

static int store_watchdog(const struct edit *edit, char *line)
{
	int64_t period = 0;
	const int rc = parse_is(line, "off")
			       ? 0
			       : parse_time(line, MSEC, MAX_WATCHDOG, &period, edit->err);

	if (!rc)
		watchdog_set(edit->draft, period);
	return rc;
}

static int show_trace(const struct request *rq, struct text *out)
{
	const struct bus *const bus = &rq->board->bus;
	const int64_t offset = clock_wall_offset(bus->clock);

	for (unsigned age = BUS_TRACE_LENGTH; age--;) {
		const struct bus_access *const access = bus_traced(bus, age);

		if (!access)
			continue;

		text_printf(out,
			    "time=%" PRId64
			    ".%06u access=%s offset=0x%02x register=%s value=0x%02x\n",
			    (access->time + offset) / SEC,
			    (unsigned)((access->time + offset) % SEC / USEC),
			    access->check   ? "check"
			    : access->write ? "write"
					    : "read",
			    access->offset, access->name, access->value);
	}
	return 0;
}

static int show_health(const struct request *rq, struct text *out)
{
	if (!board_is_in_io(rq->board))
		board_require(rq->board);
	return show_word(out, choice_name(health_names, (int)board_health(rq->board)));
}

static int restart(const struct request *rq, const struct post_action *action)
{
	struct board *const board = rq->board;
	struct diag diag = { 0 };

	(void)action;
	if (!board_require(board))
		return error_set(&board->error, EINVAL,
				 "the board has not been reset, so it is left as it is");
	if (board->capture || board->measurement.kind)
		return error_set(&board->error, EBUSY,
				 "a capture or a measurement is still open; close it first");
	if (board->state->health != HEALTH_RESET)
		return -EIO;
	board->start = START_COLD;
	if (!tree_start(rq->tree, &diag)) {
		board->phase = BOARD_RUNNING;
		board->state->health = HEALTH_RESET;
		return -EIO;
	}
	board_event(board, &(struct event){ .source = "board", .state = "ok" });
	return 0;
}

static int store_health(const struct edit *edit, char *line)
{
	*edit->action = (struct post_action){ .run = restart };
	if (!parse_is(line, "restart") || edit->line)
		return error_set(edit->err, EINVAL,
				 "write restart, once, to start a board afresh after a reset");
	return 0;
}

/* ripgrep honours this list of the files that a read would take something from. */
static int show_ignore(const struct request *rq, struct text *out)
{
	text_puts(out, "# Reading these waits, takes data or starts the hardware.\n"
		       "**/irq/events\n**/adc/stream\n**/measure/*\n");
	for (unsigned port = 0; port < rq->board->model->ports; port++)
		if (port_handshakes(rq->board->state, port))
			text_printf(out, "**/port%u/value\n", port);
	return 0;
}

const struct file root_files[] = {
	{ .name = "model", .show = show_model, .flags = FILE_ALWAYS_READS },
	{ .name = "info", .show = show_info, .flags = FILE_ALWAYS_READS | FILE_LONG },
	{ .name = "status", .show = show_status, .flags = FILE_READS_BOARD | FILE_LARGE },
	{ .name = "health",
	  .show = show_health,
	  .store = store_health,
	  .flags = FILE_LOGGED | FILE_CHECKS_BOARD | FILE_RUNS_BOARD | FILE_ALWAYS_READS },
	{ .name = "jumpers", .show = show_jumpers },
	{ .name = "pinout", .show = show_pinout, .flags = FILE_LARGE },
	{ .name = "last_error", .show = show_last_error, .flags = FILE_ALWAYS_READS },
	{ .name = "ports",
	  .show = show_ports,
	  .store = store_ports,
	  .flags = FILE_HARDWARE | FILE_LOGGED,
	  .reach = REACH_BOARD,
	  .stage = STAGE_LEVELS },
	{ .name = "watchdog",
	  .show = show_watchdog,
	  .store = store_watchdog,
	  .flags = FILE_WATCHDOG | FILE_LOGGED,
	  .stage = STAGE_LAST },
	{ .name = "trace", .show = show_trace, .flags = FILE_LARGE },
	{ .name = ".ignore", .show = show_ignore, .flags = FILE_ALWAYS_READS },
	{ 0 },
};
