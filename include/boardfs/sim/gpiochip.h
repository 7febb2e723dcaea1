/* SPDX-License-Identifier: MIT */
/* A GPIO chip and the kernel's queue of its edges, from the other side. Line N is GPIO<N>. */
#ifndef BOARDFS_SIM_GPIOCHIP_H
#define BOARDFS_SIM_GPIOCHIP_H

#include "boardfs/sim/board.h"
#include "boardfs/transport/gpio.h"

extern const struct sim_board sim_gpiochip;

/* Its edges raise the simulator's interrupt 0. After @chip is closed, @sim can only be closed. */
int sim_gpio_open(struct sim *sim, struct gpio_chip **chip, struct error *err);

#endif
