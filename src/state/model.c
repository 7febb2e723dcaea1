// SPDX-License-Identifier: MIT
/* Questions about a board's description and settings. */
#include <sys/stat.h>

#include <string.h>

#include "internal.h"

const struct choice clock_names[] = { { "internal", CLOCK_INTERNAL },
				      { "external", CLOCK_EXTERNAL },
				      { "cascade", CLOCK_CASCADE },
				      { 0 } };

const struct choice ain_mode_names[] = { { "single-ended", 0 }, { "differential", 1 },
					 { "single", 0 },	{ "se", 0 },
					 { "diff", 1 },		{ 0 } };

bool granularity_fits(enum granularity granularity, uint8_t mask)
{
	switch (granularity) {
	case FIXED_INPUT:
		return !mask;
	case FIXED_OUTPUT:
		return mask == 0xff;
	case PER_NIBBLE:
		return !mask || mask == 0xff || mask == 0x0f || mask == 0xf0;
	case PER_BYTE:
		return !mask || mask == 0xff;
	default:
		return true;
	}
}

bool port_takes_outputs(const struct port_info *info, uint8_t outputs)
{
	return granularity_fits(info->granularity, outputs ? outputs | info->absent : 0);
}

int model_allows_pull(const struct model *model, unsigned port, struct pull pull, struct error *err)
{
	const struct port_info *const info = &model->port[port];
	const unsigned asked = (pull.up ? PULL_UP : 0U) | (pull.down ? PULL_DOWN : 0U) |
			       ((pull.up | pull.down) != 0xff ? PULL_NONE : 0U);

	if (pull.up == info->factory_pull.up && pull.down == info->factory_pull.down)
		return 0;
	if (!info->pulls)
		return error_set(err, EOPNOTSUPP,
				 "the pull resistors of port%u are fixed on this board", port);
	if (asked & ~info->pulls)
		return error_set(err, EOPNOTSUPP,
				 "port%u always has pull resistors; they can be up or down", port);
	if (!granularity_fits(info->pull_granularity, pull.up) ||
	    !granularity_fits(info->pull_granularity, pull.down))
		return error_set(err, EOPNOTSUPP, "port%u has one pull for %s", port,
				 info->pull_granularity == PER_NIBBLE ? "each half"
								      : "all of its lines");
	return 0;
}

int model_allows_clock(const struct model *model, unsigned counter, enum counter_clock clock,
		       struct error *err)
{
	const struct counter_info *const info = &model->counter[counter];

	if (clock == info->factory_clock || (info->clocks & BIT(clock)))
		return 0;
	return error_set(err, EOPNOTSUPP, "counter%u of this board has no %s clock", counter,
			 choice_name(clock_names, (int)clock));
}

const struct choice bus_names[] = { { "sim", BUS_SIM },
				    { "ioport", BUS_IOPORT },
				    { "devport", BUS_DEVPORT },
				    { "mmio", BUS_MMIO },
				    { "gpio", BUS_GPIO },
				    { "modbus-rtu", BUS_MODBUS_RTU },
				    { "modbus-tcp", BUS_MODBUS_TCP },
				    { "modbus-rtu-tcp", BUS_MODBUS_RTU_TCP },
				    { 0 } };
const struct choice gate_names[] = { { "external", 0 }, { "cascade", 1 }, { 0 } };
const struct choice pull_names[] = {
	{ "none", PAD_PULL_NONE }, { "up", PAD_PULL_UP }, { "down", PAD_PULL_DOWN }, { 0 }
};
const struct choice drive_names[] = { { "push-pull", DRIVE_PUSH_PULL },
				      { "open-drain", DRIVE_OPEN_DRAIN },
				      { "open-source", DRIVE_OPEN_SOURCE },
				      { 0 } };
const struct choice edge_names[] = { { "none", EDGE_NONE },
				     { "rising", EDGE_RISING },
				     { "falling", EDGE_FALLING },
				     { "both", EDGE_BOTH },
				     { 0 } };
const struct choice yes_no_names[] = {
	{ "yes", 1 }, { "no", 0 }, { "true", 1 }, { "false", 0 }, { "on", 1 },
	{ "off", 0 }, { "1", 1 },  { "0", 0 },	  { 0 },
};

const struct line_settings *line_at(const struct board_settings *settings, unsigned port,
				    unsigned bit)
{
	for (unsigned i = 0; i < settings->line_count; i++)
		if (settings->lines[i].port == port && settings->lines[i].bit == bit)
			return &settings->lines[i];
	return NULL;
}

bool ports_overlap(const struct board_settings *a, const struct board_settings *b)
{
	return a->has_ports && b->has_ports && a->base < b->base + b->model.size &&
	       b->base < a->base + a->model.size;
}

const struct analog_line *analog_line_at(const struct board_settings *settings, bool output,
					 unsigned channel)
{
	for_each_analog_line(line, settings)
		if (line->output == output && line->channel == channel)
			return line;
	return NULL;
}

bool access_admits_more_writers(const struct access *wide, const struct access *narrow)
{
	if (narrow->mode & S_IWOTH)
		return false;
	return (wide->mode & S_IWOTH) || ((wide->mode & S_IWGRP) && (wide->group != narrow->group ||
								     !(narrow->mode & S_IWGRP)));
}

/* This relative error is a thousandth of the crystal's tolerance. */
#define CLOSE_ENOUGH	    1e-7
#define FIRST_DIVISOR_TRIES 32

static uint32_t nearest_divisor(double wanted)
{
	return (uint32_t)round_nearest(wanted < MIN_DIVISOR ? MIN_DIVISOR
							    : MIN(wanted, MAX_DIVISOR));
}

static bool good_enough(double error, double total)
{
	return error <= MAX(0.5, total * CLOSE_ENOUGH);
}

/* Returns the product. */
static double split_in_two(double total, uint32_t *divisors)
{
	double best = -1;

	for (uint32_t first = nearest_divisor(total / MAX_DIVISOR); first <= MAX_DIVISOR; first++) {
		const uint32_t second = nearest_divisor(total / first);
		const double product = (double)first * second;

		if (best < 0 || distance(product, total) < distance(best, total)) {
			best = product;
			divisors[0] = first;
			divisors[1] = second;
		}
		if (good_enough(distance(best, total), total) || first >= second)
			break;
	}
	return best;
}

static void split_in_three(double total, uint32_t *divisors)
{
	const uint32_t least = nearest_divisor(total / MAX_DIVISOR / MAX_DIVISOR);
	double best = -1;

	for (uint32_t first = least; first < least + FIRST_DIVISOR_TRIES && first <= MAX_DIVISOR;
	     first++) {
		uint32_t rest[2] = { 0 };
		const double error = distance(first * split_in_two(total / first, rest), total);

		if (best < 0 || error < best) {
			best = error;
			divisors[0] = first;
			divisors[1] = rest[0];
			divisors[2] = rest[1];
		}
		if (good_enough(best, total))
			break;
	}
}

void split_divisor(double total, unsigned count, uint32_t *divisors)
{
	if (count == 1)
		divisors[0] = nearest_divisor(total);
	else if (count == 2)
		split_in_two(total, divisors);
	else
		split_in_three(total, divisors);
}

bool line_is_output(const struct board_settings *settings, const struct line_settings *line)
{
	return line->initial >= 0 || (settings->ruled_lines[line->port] & BIT(line->bit)) ||
	       settings->model.port[line->port].granularity == FIXED_OUTPUT;
}

const char *const meter_kind_names[] = { [METER_PULSES] = "count",
					 [METER_COUNTER] = "count",
					 [METER_ENCODER] = "encoder",
					 [METER_ON_TIME] = "on_time" };

bool path_was_refused(const struct board_settings *settings, const char *path)
{
	return (settings->lines_refused && strstr(path, "lines")) ||
	       (settings->meters_refused && strstr(path, "meters"));
}
