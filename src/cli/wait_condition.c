// SPDX-License-Identifier: MIT
/* The conditions of boardfs wait: parsing them, and comparing readings with them. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "wait.h"

#define OPERATOR_CHARACTERS "=!<>"
#define MAX_DECIMALS	    18

/* Longer operators come before those that they begin with. */
static const struct choice operators[] = {
	{ "!=", ORDER_LESS | ORDER_GREATER },
	{ "<=", ORDER_LESS | ORDER_EQUAL },
	{ ">=", ORDER_GREATER | ORDER_EQUAL },
	{ "=", ORDER_EQUAL },
	{ "<", ORDER_LESS },
	{ ">", ORDER_GREATER },
	{ 0 },
};

/* A double would round a large total, and so could meet a condition too soon. */
struct number {
	bool negative;
	uint64_t whole;
	uint64_t fraction; /* MAX_DECIMALS digits */
};

static bool parse_decimals(const char *digits, uint64_t *fraction)
{
	for (unsigned i = 0; i < MAX_DECIMALS; i++)
		*fraction = 10 * *fraction +
			    (isdigit((unsigned char)*digits) ? (unsigned)(*digits++ - '0') : 0);
	return !*digits;
}

/* Takes a decimal number, or a whole one that begins with 0x or 0b. */
static bool parse_exact(const char *s, struct number *number)
{
	const char *const digits = s + (*s == '-' || *s == '+');
	const char *const point = strchrnul(digits, '.');
	char whole[MAX_VALUE + 1];
	struct error unused;

	*number = (struct number){ 0 };
	snprintf(whole, sizeof(whole), "%.*s", (int)(point - digits), digits);
	if (!isdigit((unsigned char)digits[*digits == '.']) ||
	    (*whole && parse_uint(whole, UINT64_MAX, &number->whole, &unused)) ||
	    (*point && (strpbrk(whole, "xXbB") || !parse_decimals(point + 1, &number->fraction))))
		return false;
	number->negative = *s == '-' && (number->whole || number->fraction);
	return true;
}

static unsigned compare(const struct number *a, const struct number *b)
{
	bool nearer_zero;

	if (a->negative != b->negative)
		return a->negative ? ORDER_LESS : ORDER_GREATER;
	if (a->whole == b->whole && a->fraction == b->fraction)
		return ORDER_EQUAL;
	nearer_zero = a->whole != b->whole ? a->whole < b->whole : a->fraction < b->fraction;
	return nearer_zero != a->negative ? ORDER_LESS : ORDER_GREATER;
}

/* Whether the operator is = or !=, which compare words too. */
static bool takes_words(const struct condition *condition)
{
	return !(condition->orders & ORDER_LESS) == !(condition->orders & ORDER_GREATER);
}

static int not_a_number(const char *value, struct error *err)
{
	return error_set(err, EINVAL,
			 "'%s' is not a number; write it like 60, -2.5 or 0x0f, without a unit",
			 value);
}

/* A folder's name may hold any character, but no file of a board has an operator in its name. */
static const char *find_operator(const char *argument)
{
	const char *const slash = strrchr(argument, '/');

	return strpbrk(slash ? slash : argument, OPERATOR_CHARACTERS);
}

bool condition_has_operator(const char *argument)
{
	return find_operator(argument);
}

int condition_parse(struct condition *condition, const char *argument, struct error *err)
{
	const char *const at = find_operator(argument);
	const struct choice *op = operators;
	struct number number;

	while (at && op->name && strncmp(at, op->name, strlen(op->name)) != 0)
		op++;
	if (!at || at == argument || !op->name)
		return error_set(
			err, EINVAL,
			"a condition is a file, an operator and a value, as in lines/door=on or 'lines/temp>60'");
	*condition = (struct condition){ .text = argument,
					 .path_length = (size_t)(at - argument),
					 .orders = (unsigned)op->value,
					 .value = at + strlen(op->name) };
	if (strpbrk(condition->value, OPERATOR_CHARACTERS))
		return error_set(err, EINVAL, "use one of the operators =, !=, <, <=, > and >=");
	if (!*condition->value || strpbrk(condition->value, " \t\r\n") ||
	    strlen(condition->value) > MAX_VALUE)
		return error_set(err, EINVAL,
				 "one number or word of up to %d characters must follow %s",
				 MAX_VALUE, op->name);
	if (!takes_words(condition) && !parse_exact(condition->value, &number))
		return not_a_number(condition->value, err);
	return 0;
}

/* The order of a reading that is a number. The words on and off stand for 1 and 0. */
static int order_of_number(const struct number *reading, const char *value, struct error *err)
{
	const int bit = parse_choice(value, on_off_names, err);
	struct number wanted = { .whole = bit > 0 };

	if (bit >= 0 || parse_exact(value, &wanted))
		return (int)compare(reading, &wanted);
	/* A file such as watchdog reads as a number at one time, and as a word at another. */
	return isalpha((unsigned char)*value) ? (int)ORDER_LESS : not_a_number(value, err);
}

int condition_test(const struct condition *condition, const char *reading, struct error *err)
{
	struct number number;
	int order;

	if (parse_exact(reading, &number))
		order = order_of_number(&number, condition->value, err);
	else if (takes_words(condition))
		order = parse_is(reading, condition->value) ? ORDER_EQUAL : ORDER_LESS;
	else
		order = error_set(err, EINVAL, "the file reads '%s', which is not a number",
				  reading);
	return order < 0 ? order : !!(condition->orders & (unsigned)order);
}
