// SPDX-License-Identifier: MIT
#include "boardfs/drivers/driver_boards_driver.h"

void device_found(struct device *dev, struct finding finding)
{
	if (dev->found == dev->state->model->ports + SPARE_FINDINGS)
		bus_refuse(dev->bus);
	if (!dev->bus->error)
		dev->findings[dev->found++] = finding;
}

int device_result(struct device *dev, int rc)
{
	if (!dev->bus->error)
		return rc;
	dev->bus->error = 0;
	return error_set(dev->err, EREMOTEIO, "an access to the ports at %s failed",
			 dev->state->settings->place);
}
