// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * An I2C bus with models of an MCP23017, a PCF8574 and a TPIC2810, for Linux's own drivers to bind
 * to. Tests drive the pins and break the bus through /sys/module/i2c_model/parameters.
 */
#include <linux/delay.h>
#include <linux/i2c.h>
#include <linux/irq.h>
#include <linux/module.h>
#include <linux/property.h>

#define MCP_ADDRESS  0x20
#define PCF_ADDRESS  0x21
#define TPIC_ADDRESS 0x60

/* The MCP23017's registers that matter here. Each has a byte for port A and one for port B. */
enum {
	IODIR = 0,
	GPINTEN = 2,
	INTF = 7,
	INTCAP,
	GPIO,
	OLAT,
	MCP_REGISTERS
};

static u16 mcp[MCP_REGISTERS] = { [IODIR] = 0xffff };
static unsigned int mcp_pointer;

/* What is outside the chips. */
static unsigned int mcp_inputs, pcf_inputs = 0xff;
static unsigned int failing, irq_blocked, power_lost, stall_ms;

/* The pins' levels, and those of the MCP23017's pins that have ever been driven high. */
static unsigned int mcp_pins, pcf_pins, tpic_pins, mcp_driven_high;
static unsigned int pcf_latch = 0xff;

static DEFINE_MUTEX(lock);
static int irq;

static void settle(void)
{
	unsigned int pins, changed;

	if (power_lost) {
		memset(mcp, 0, sizeof(mcp));
		mcp[IODIR] = 0xffff;
		pcf_latch = 0xff;
		tpic_pins = 0;
		power_lost = 0;
	}
	pins = (mcp_inputs & mcp[IODIR]) | (mcp[OLAT] & ~mcp[IODIR]);
	changed = (pins ^ mcp_pins) & mcp[GPINTEN] & mcp[IODIR];
	if (changed && !mcp[INTF]) {
		mcp[INTF] = changed;
		mcp[INTCAP] = pins;
	}
	mcp[GPIO] = mcp_pins = pins;
	mcp_driven_high |= mcp[OLAT] & ~mcp[IODIR];
	pcf_pins = pcf_latch & pcf_inputs;
}

static void mcp_transfer(const struct i2c_msg *msg)
{
	const bool reads = msg->flags & I2C_M_RD;
	unsigned int i;

	if (!reads)
		mcp_pointer = msg->buf[0];
	for (i = !reads; i < msg->len; i++, mcp_pointer++) {
		const unsigned int index = mcp_pointer / 2 % MCP_REGISTERS;
		const unsigned int shift = mcp_pointer % 2 * 8;

		if (reads)
			msg->buf[i] = mcp[index] >> shift;
		else if (index < INTF || index == OLAT)
			mcp[index] = (mcp[index] & ~(0xff << shift)) | msg->buf[i] << shift;
		/* Reading the pins clears the interrupt, whoever reads them. */
		if (reads && (index == GPIO || index == INTCAP))
			mcp[INTF] &= ~(0xff << shift);
	}
}

static int transfer(struct i2c_adapter *adapter, struct i2c_msg *msgs, int count)
{
	const struct i2c_msg *msg;
	unsigned int waited;

	for (waited = 0; waited < READ_ONCE(stall_ms); waited += 20)
		msleep(20);
	if (READ_ONCE(failing))
		return -EREMOTEIO;
	mutex_lock(&lock);
	for (msg = msgs; msg < msgs + count; msg++) {
		if (!msg->len)
			continue;
		if (msg->addr == MCP_ADDRESS)
			mcp_transfer(msg);
		else if (msg->addr == PCF_ADDRESS && (msg->flags & I2C_M_RD))
			msg->buf[0] = pcf_pins;
		else if (msg->addr == PCF_ADDRESS)
			pcf_latch = msg->buf[0];
		else if (msg->addr == TPIC_ADDRESS)
			tpic_pins = msg->buf[msg->len - 1];
		settle();
	}
	mutex_unlock(&lock);
	return count;
}

static u32 functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static int set_parameter(const char *text, const struct kernel_param *parameter)
{
	int rc;

	mutex_lock(&lock);
	rc = param_set_uint(text, parameter);
	settle();
	if (irq > 0 && mcp[INTF] && !irq_blocked)
		generic_handle_irq_safe(irq);
	mutex_unlock(&lock);
	return rc;
}

static const struct kernel_param_ops input_ops = { .set = set_parameter, .get = param_get_uint };

module_param_cb(mcp_inputs, &input_ops, &mcp_inputs, 0644);
module_param_cb(pcf_inputs, &input_ops, &pcf_inputs, 0644);
module_param_cb(pcf_latch, &input_ops, &pcf_latch, 0644);
module_param_cb(failing, &input_ops, &failing, 0644);
module_param_cb(irq_blocked, &input_ops, &irq_blocked, 0644);
module_param_cb(power_lost, &input_ops, &power_lost, 0644);
module_param(stall_ms, uint, 0644);
module_param(mcp_pins, uint, 0444);
module_param(mcp_driven_high, uint, 0444);
module_param(pcf_pins, uint, 0444);
module_param(tpic_pins, uint, 0444);

static const struct i2c_algorithm algorithm = { .master_xfer = transfer,
						.functionality = functionality };
static struct i2c_adapter adapter = { .owner = THIS_MODULE, .name = "model", .algo = &algorithm };

static const struct property_entry mcp_properties[] = {
	PROPERTY_ENTRY_BOOL("interrupt-controller"),
	{},
};
static const struct software_node mcp_node = { .properties = mcp_properties };

static struct i2c_board_info chips[] = {
	{ I2C_BOARD_INFO("mcp23017", MCP_ADDRESS), .swnode = &mcp_node },
	{ I2C_BOARD_INFO("pcf8574", PCF_ADDRESS) },
	{ I2C_BOARD_INFO("tpic2810", TPIC_ADDRESS) },
};

/* Removing the adapter removes its chips too. */
static void unload(void)
{
	i2c_del_adapter(&adapter);
	irq_free_desc(irq);
}

static int load(void)
{
	unsigned int i;
	int rc;

	settle();
	/* Without an owner, or the driver that takes the interrupt would pin this module. */
	irq = __irq_alloc_descs(-1, 0, 1, NUMA_NO_NODE, NULL, NULL);
	if (irq < 0)
		return irq;
	irq_set_chip_and_handler(irq, &dummy_irq_chip, handle_simple_irq);
	irq_clear_status_flags(irq, IRQ_NOREQUEST | IRQ_NOAUTOEN);
	chips[0].irq = irq;
	rc = i2c_add_adapter(&adapter);
	for (i = 0; i < ARRAY_SIZE(chips) && !rc; i++)
		rc = PTR_ERR_OR_ZERO(i2c_new_client_device(&adapter, &chips[i]));
	if (rc)
		unload();
	return rc;
}

module_init(load);
module_exit(unload);
MODULE_DESCRIPTION("Modelled GPIO expanders for boardfs's tests");
MODULE_LICENSE("Dual MIT/GPL");
