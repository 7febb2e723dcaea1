// SPDX-License-Identifier: MIT
#include "boardfs/state/model_model_settings.h"

#include <sys/stat.h>

const struct choice bus_names[] = { { "sim", BUS_SIM },		{ "ioport", BUS_IOPORT },
				    { "devport", BUS_DEVPORT }, { "mmio", BUS_MMIO },
				    { "gpio", BUS_GPIO },	{ 0 } };
const struct choice gate_names[] = { { "external", 0 }, { "cascade", 1 }, { 0 } };
const struct choice edge_names[] = { { "none", EDGE_NONE },
				     { "rising", EDGE_RISING },
				     { "falling", EDGE_FALLING },
				     { "both", EDGE_BOTH },
				     { 0 } };
const struct choice yes_no_names[] = {
	{ "yes", 1 }, { "no", 0 }, { "true", 1 }, { "false", 0 }, { "on", 1 },
	{ "off", 0 }, { "1", 1 },  { "0", 0 },	  { 0 },
};
/* "high" and "low" are left out: on an active-low line they could mean the pin or the value. */
const struct choice on_off_names[] = { { "off", 0 },   { "on", 1 },   { "0", 0 }, { "1", 1 },
				       { "false", 0 }, { "true", 1 }, { 0 } };

const struct line_settings *line_at(const struct board_settings *settings, unsigned port,
				    unsigned bit)
{
	for (unsigned i = 0; i < settings->line_count; i++)
		if (settings->lines[i].port == port && settings->lines[i].bit == bit)
			return &settings->lines[i];
	return NULL;
}

bool access_admits_more_writers(const struct access *wide, const struct access *narrow)
{
	if (narrow->mode & S_IWOTH)
		return false;
	return (wide->mode & S_IWOTH) || ((wide->mode & S_IWGRP) && (wide->group != narrow->group ||
								     !(narrow->mode & S_IWGRP)));
}
