// SPDX-License-Identifier: MIT
/* What every GPIO back end shares: requesting lines, and reading their edges. */
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "internal.h"

static unsigned count_of(const struct gpio_history *history)
{
	unsigned count = 0;

	while (count < GPIO_EDGE_BUFFER && history->edge_buffer[count].edge &&
	       history->edge_buffer[count].line < GPIO_MAX_LINES)
		count++;
	return count;
}

/*
 * Empties the buffer if it was filled under another serial number. Returns whether it holds
 * anything.
 */
static bool edge_buffer_open(struct gpio_history *history, uint64_t serial_number)
{
	const unsigned count = history->clearing ? 0 : count_of(history);

	if (count && history->serial_number == serial_number)
		return true;
	for (const struct gpio_event *event = history->edge_buffer;
	     event < history->edge_buffer + count; event++)
		history->numbers[event->line] = event->number;
	shm_commit(&history->clearing, true);
	/* This also maps the pages. The kernel drops an edge if a kill comes while it does that. */
	for (unsigned i = 0; i < GPIO_EDGE_BUFFER; i++)
		history->edge_buffer[i].edge = 0;
	history->serial_number = serial_number;
	shm_commit(&history->clearing, false);
	return false;
}

static uint32_t missed_before(const struct gpio_history *history, const struct gpio_event *event)
{
	uint32_t last = history->numbers[event->line];

	for (const struct gpio_event *earlier = history->edge_buffer; earlier < event; earlier++)
		if (earlier->line == event->line)
			last = earlier->number;
	return event->number || last ? event->number - last - 1 : 0;
}

/* Adds @edge to @count sorted edges, after any of the same time. */
static void insert(struct gpio_edge *edges, unsigned count, struct gpio_edge edge)
{
	for (; count && edges[count - 1].time > edge.time; count--)
		edges[count] = edges[count - 1];
	edges[count] = edge;
}

/* Stores its edges in order of time, with @lag added to each, and returns how many. */
static unsigned edge_buffer_edges(const struct gpio_history *history, int64_t lag,
				  struct gpio_edge edges[static GPIO_EDGE_BUFFER])
{
	const unsigned count = count_of(history);

	for (unsigned i = 0; i < count; i++) {
		const struct gpio_event *const event = &history->edge_buffer[i];

		insert(edges, i,
		       (struct gpio_edge){ .time = (int64_t)event->time + lag,
					   .missed = missed_before(history, event),
					   .line = event->line,
					   .rising = event->edge == GPIO_RISING });
	}
	return count;
}

/* For a line that has been requested anew, whose edges count from 1 again. */
static void edge_buffer_renumber(struct gpio_history *history, unsigned line)
{
	history->numbers[line] = 0;
	for (unsigned i = 0; i < GPIO_EDGE_BUFFER; i++)
		if (history->edge_buffer[i].line == line)
			history->edge_buffer[i].number = 0;
}

int gpio_explain(struct gpio_chip *chip, int rc, const char *action, struct error *err)
{
	chip->in_doubt |= rc == -ENODEV;
	chip->gone |= rc == -ENODEV;
	if (chip->history)
		gpio_count_failure(chip->history);
	if (rc == -ENODEV)
		return error_set(err, EREMOTEIO, "%s (%s) does not answer; plug it in again",
				 chip->name, chip->label);
	return error_set(err, EREMOTEIO, "%s (%s) failed to %s: %s; check its power and its bus",
			 chip->name, chip->label, action, strerror(-rc));
}

int gpio_line_info(struct gpio_chip *chip, unsigned line, struct gpio_line_info *info,
		   struct error *err)
{
	int rc;

	if (line >= chip->lines)
		return error_set(err, EINVAL, "%s (%s) has no line %u; its lines are 0-%u",
				 chip->name, chip->label, line, chip->lines - 1);
	rc = chip->ops->line_info(chip, line, info);
	return rc ? gpio_explain(chip, rc, "describe a line", err) : 0;
}

int gpio_find_line(struct gpio_chip *chip, const char *name, struct error *err)
{
	int found = -1;

	for (unsigned line = 0; *name && line < chip->lines; line++) {
		struct gpio_line_info info = { 0 };
		const int rc = gpio_line_info(chip, line, &info, err);

		if (rc)
			return rc;
		if (strcmp(info.name, name) != 0)
			continue;
		if (found >= 0)
			return error_set(
				err, EINVAL,
				"lines %d and %u of %s are both named '%s'; use portN/bitM", found,
				line, chip->name, name);
		found = (int)line;
	}
	if (found < 0)
		return error_set(err, ENOENT, "%s has no line named '%.60s'; see 'boardfs chips'",
				 chip->name, name);
	return found;
}

int gpio_check(struct gpio_chip *chip, struct error *err)
{
	struct gpio_line_info info;

	return gpio_line_info(chip, 0, &info, err);
}

const struct gpio_request *gpio_request_of(const struct gpio_chip *chip, unsigned line)
{
	for (unsigned i = 0; i < chip->request_count; i++)
		if (chip->requests[i].bank == line / 64 &&
		    (chip->requests[i].mask & BIT64(line % 64)))
			return &chip->requests[i];
	return NULL;
}

static int take(struct gpio_chip *chip, struct gpio_request request, bool adopt, struct error *err)
{
	int rc;

	if (chip->request_count == GPIO_MAX_REQUESTS)
		return error_set(
			err, E2BIG,
			"lines were added to %s too often; stop boardfs and start it again",
			chip->name);
	rc = adopt ? chip->ops->adopt(chip, &request) : chip->ops->request(chip, &request);
	if (rc == -ESTALE)
		return 0;
	if (rc)
		return gpio_explain(chip, rc, "give out its lines", err);
	chip->requests[chip->request_count++] = request;
	return 0;
}

static int adopt_requests(struct gpio_chip *chip, const struct gpio_request *old, unsigned count,
			  struct error *err)
{
	int rc = 0;

	for (unsigned i = 0; !rc && i < count; i++)
		if (old[i].mask & chip->usable.bank[old[i].bank])
			rc = take(chip, old[i], true, err);
	return rc;
}

static int check_free(struct gpio_chip *chip, unsigned line, struct error *err)
{
	struct gpio_line_info info = { 0 };
	const int rc = gpio_line_info(chip, line, &info, err);

	if (rc || !info.held)
		return rc;
	if (!*info.holder)
		return error_set(
			err, EBUSY,
			"line %u of %s is reserved by the kernel or held by a nameless program; leave it out of use =",
			line, chip->name);
	return error_set(
		err, EBUSY,
		"line %u of %s is held by '%s'; stop that program or driver, or leave the line out of use =",
		line, chip->name, info.holder);
}

/* Releasing a line can change its level, so none is requested until all are known to be free. */
static int request_rest(struct gpio_chip *chip, struct error *err)
{
	struct gpio_lines rest = { 0 };
	int rc = 0;

	for (unsigned line = 0; !rc && line < GPIO_MAX_LINES; line++) {
		if (!gpio_lines_has(&chip->usable, line) || gpio_request_of(chip, line))
			continue;
		gpio_lines_put(&rest, line, true);
		rc = check_free(chip, line, err);
	}
	for (unsigned bank = 0; !rc && bank < GPIO_BANKS; bank++)
		if (rest.bank[bank])
			rc = take(chip,
				  (struct gpio_request){
					  .fd = -1, .bank = bank, .mask = rest.bank[bank] },
				  false, err);
	return rc;
}

static bool has_only_outputs(struct gpio_chip *chip)
{
	for (unsigned line = 0; line < chip->lines; line++) {
		struct gpio_line_info info = { 0 };

		if (chip->ops->line_info(chip, line, &info) || !info.setup.output)
			return false;
	}
	return true;
}

static int learn_lines(struct gpio_chip *chip, const struct gpio_request *request, bool adopted,
		       struct error *err)
{
	const bool known = adopted || chip->recalled;
	uint64_t levels = chip->history->levels.bank[request->bank];
	int rc = known ? 0 : chip->ops->get(chip, request, request->mask, &levels);

	/* Linux gives EIO for a chip that has no way to be read. */
	if (rc == -EIO && has_only_outputs(chip)) {
		chip->history->write_only = true;
		levels = 0;
	} else if (rc && !(chip->keeps_lines && rc == -ENODEV)) {
		return gpio_explain(chip, rc, "read its lines", err);
	}
	for (uint64_t rest = request->mask; rest; rest &= rest - 1) {
		const unsigned line = 64 * request->bank + (unsigned)__builtin_ctzll(rest);
		struct gpio_line_info info = { 0 };

		rc = gpio_line_info(chip, line, &info, err);
		if (rc)
			return rc;
		if (!chip->keeps_lines || known)
			info.setup.level = info.setup.output && (levels & BIT64(line % 64));
		chip->setups[line] = info.setup;
		gpio_lines_put(&chip->history->levels, line, info.setup.level);
		if (!adopted)
			edge_buffer_renumber(chip->history, line);
		if (known)
			continue;
		gpio_lines_put(&chip->history->directed, line, false);
		gpio_lines_put(&chip->history->unsure, line, false);
		gpio_lines_put(&chip->history->stale, line, false);
		gpio_lines_put(&chip->history->high, line, levels & BIT64(line % 64));
	}
	return 0;
}

int gpio_map_history(struct gpio_chip *chip, int fd, struct error *err)
{
	chip->history = shm_map(fd, 0, sizeof(*chip->history));
	return chip->history ? 0 : error_set(err, ENOMEM, "out of memory");
}

static int map_own_history(struct gpio_chip *chip, struct error *err)
{
	int fd = shm_create(sizeof(*chip->history));
	const int rc = gpio_map_history(chip, fd, err);

	close_fd(&fd);
	return rc;
}

int gpio_hold(struct gpio_chip *chip, const struct gpio_lines *lines,
	      const struct gpio_request *old, unsigned count, struct error *err)
{
	int rc = chip->history ? 0 : map_own_history(chip, err);
	unsigned adopted;

	chip->usable = *lines;
	if (!rc)
		rc = adopt_requests(chip, old, count, err);
	adopted = chip->request_count;
	chip->trusted = adopted || chip->keeps_lines;
	chip->in_doubt = true;
	if (!rc)
		rc = request_rest(chip, err);
	for (unsigned i = 0; !rc && i < chip->request_count; i++)
		rc = learn_lines(chip, &chip->requests[i], i < adopted, err);
	chip->held = !rc;
	return rc;
}

bool gpio_edges_wait(struct gpio_chip *chip)
{
	return chip->ops->edges_wait(chip);
}

/* A busy request must leave room for the others. */
static int fill_edge_buffer(struct gpio_chip *chip)
{
	unsigned count = 0;

	for (unsigned i = 0; i < chip->request_count; i++) {
		const int got = chip->ops->read_edges(
			chip, &chip->requests[i], chip->history->edge_buffer + count,
			(GPIO_EDGE_BUFFER - count) / (chip->request_count - i));

		/* What was read is delivered first; the next call meets the failure again. */
		if (got < 0)
			return count ? 0 : got;
		count += (unsigned)got;
	}
	return 0;
}

int gpio_read_edges(struct gpio_chip *chip, uint64_t serial_number,
		    struct gpio_edge edges[static GPIO_EDGE_BUFFER], struct error *err)
{
	const int rc = edge_buffer_open(chip->history, serial_number) ? 0 : fill_edge_buffer(chip);

	if (rc)
		return gpio_explain(chip, rc, "deliver its edges", err);
	return (int)edge_buffer_edges(chip->history,
				      chip->ops->time_lag ? chip->ops->time_lag() : 0, edges);
}

void gpio_close(struct gpio_chip *chip)
{
	if (!chip)
		return;
	if (chip->history)
		munmap(chip->history, sizeof(*chip->history));
	chip->ops->close(chip);
}

static int gone_line_info(struct gpio_chip *chip, unsigned line, struct gpio_line_info *info)
{
	(void)chip, (void)line, (void)info;
	return -ENODEV;
}

static int gone_set_up(struct gpio_chip *chip, const struct gpio_request *request,
		       const struct gpio_config *config)
{
	(void)chip, (void)request, (void)config;
	return -ENODEV;
}

static int gone_get(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
		    uint64_t *levels)
{
	(void)chip, (void)request, (void)mask;
	*levels = 0;
	return -ENODEV;
}

static int gone_set(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
		    uint64_t levels)
{
	(void)chip, (void)request, (void)mask, (void)levels;
	return -ENODEV;
}

static bool gone_edges_wait(struct gpio_chip *chip)
{
	(void)chip;
	return false;
}

static int gone_read_edges(struct gpio_chip *chip, const struct gpio_request *request,
			   struct gpio_event *events, unsigned room)
{
	(void)chip, (void)request, (void)events, (void)room;
	return -ENODEV;
}

static void gone_close(struct gpio_chip *chip)
{
	free(chip);
}

static const struct gpio_ops ops = {
	.line_info = gone_line_info,
	.set_up = gone_set_up,
	.get = gone_get,
	.set = gone_set,
	.edges_wait = gone_edges_wait,
	.read_edges = gone_read_edges,
	.close = gone_close,
};

struct gpio_chip *gpio_gone(const struct gpio_lines *lines)
{
	struct gpio_chip *const chip = calloc(1, sizeof(*chip));

	if (!chip)
		return NULL;
	chip->ops = &ops;
	chip->gone = true;
	chip->lines = GPIO_MAX_LINES;
	chip->usable = *lines;
	for (unsigned bank = 0; bank < GPIO_BANKS; bank++)
		chip->requests[chip->request_count++] =
			(struct gpio_request){ .fd = -1, .bank = bank, .mask = lines->bank[bank] };
	return chip;
}
