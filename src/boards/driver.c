// SPDX-License-Identifier: MIT
#include "boardfs/boards/driver.h"

void device_found(struct device *dev, struct finding finding)
{
	if (dev->found < dev->state->model->ports + SPARE_FINDINGS)
		dev->findings[dev->found++] = finding;
	else
		dev->bus->failed = true;
}
