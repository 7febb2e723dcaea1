// SPDX-License-Identifier: MIT
/* The table of models, and the limits that their tables state. */
#include <ctype.h>

#include "boardfs/model.h"
#include "boardfs/sim.h"

const struct model_entry models[] = {
	{ "dio4806", "rtd-dio4806", &dio4806_model, &sim_dio4806 },
	{ "dm5806", "rtd-dm5806 dm5806hr", &dm5806_model, &sim_dm5806 },
	{ "dm6806", "rtd-dm6806 dm6806hr", &dm6806_model, &sim_dm5806 },
	{ "onyx-mm", "onyx-mm-xt omm omm-xt", &onyx_model, &sim_onyx },
	{ "104-dio-48s", "dio-48s", &dio48s_model, &sim_dio48s },
	{ "104-dio-24s", "dio-24s", &dio24s_model, &sim_dio48s },
	{ "diamond-mm", "dmm dmm-xt diamond-mm-xt", &diamond_model, &sim_diamond },
	{ "diamond-mm-na", "dmm-na dmm-na-xt diamond-mm-na-xt", &diamond_na_model, &sim_diamond },
	{ NULL, NULL, NULL, NULL },
};

/* Whether @name is one of the space-separated @spellings. */
static bool spelled(const char *name, const char *spellings)
{
	const char *typed = name;
	bool same = true;

	for (const char *known = spellings;; known++) {
		while (*typed == '-' || *typed == '_' || *typed == ' ')
			typed++;
		if (*known && *known != ' ') {
			if (*known != '-')
				same = same && tolower((unsigned char)*typed) == *known && *typed++;
			continue;
		}
		if ((same && !*typed) || !*known)
			return same && !*typed;
		typed = name;
		same = true;
	}
}

const struct model_entry *model_find(const char *name)
{
	for (const struct model_entry *entry = models; entry->name; entry++)
		if (spelled(name, entry->name) || spelled(name, entry->aliases))
			return entry;
	return NULL;
}

bool grain_fits(enum grain grain, uint8_t mask)
{
	switch (grain) {
	case GRAIN_FIXED_IN:
		return !mask;
	case GRAIN_FIXED_OUT:
		return mask == 0xff;
	case GRAIN_NIBBLE:
		return !mask || mask == 0xff || mask == 0x0f || mask == 0xf0;
	case GRAIN_BYTE:
		return !mask || mask == 0xff;
	default:
		return true;
	}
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
	if (!grain_fits(info->pull_grain, pull.up) || !grain_fits(info->pull_grain, pull.down))
		return error_set(err, EOPNOTSUPP, "port%u has one pull for %s", port,
				 info->pull_grain == GRAIN_NIBBLE ? "each half"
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
