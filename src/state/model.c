// SPDX-License-Identifier: MIT
#include "boardfs/state/model.h"

const struct choice clock_names[] = { { "internal", CLOCK_INTERNAL },
				      { "external", CLOCK_EXTERNAL },
				      { "cascade", CLOCK_CASCADE },
				      { 0 } };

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
