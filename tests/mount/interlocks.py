"""Plays seeded writes, inputs, kills and reloads on two boards with every kind of rule, and judges the pins.

Usage: interlocks.py MODEL KEYS [SEEDS]. Both clocks are manual, and move together in whole milliseconds.
"""
import collections
import errno
import os
import random
import shutil
import signal
import subprocess
import sys
import threading

from rules import history, read, start_daemon, write

STEPS = 700
POLL = 1
MIN_OFF = 6
TRIP_DELAY = 3
# The port, the bit and the active level. Each required output is on a lower port than its line, where the order is hardest.
LINES = {"door": (0, 0, 1), "valve": (1, 0, 1), "purge": (1, 1, 1), "pump": (2, 0, 1), "heater": (2, 1, 1), "fan": (2, 2, 1)}
RULES = {
    "valve": "max_on = 40ms\nsafe = off",
    "purge": "excludes = fan",
    "pump": f"requires = valve !purge\nmin_off = {MIN_OFF}ms\nsafe = off",
    "heater": "requires = pump io.estop_ok io.temp<90\nlatch = yes\nsafe = off",
    "fan": f"requires = door\ntrip_delay = {TRIP_DELAY}ms",
}


def configure(model, keys, seed):
    text = "[boardfs]\nstate_dir = state\n[io]\nmount = io\nmodel = diamond-mm\nbus = sim\nain_range = 0-10V\n"
    text += "sim/clock = manual\nsim/port0/value = 1\nsim/ain0 = 3\n[io.lines.estop_ok]\nline = port0/bit0\n"
    text += "[io.lines.temp]\nline = ain0\nvolts = 1 5\nrange = 0 100\nvalid = 0.9 5.1\n"
    text += f"[board]\nmount = board\nmodel = {model}\nbus = sim\n{keys}\n" + "irq = none\n" * (seed % 2)
    text += "gpio_base = 0\nsim/clock = manual\nsim/port0/value = 1\nport1/pull = down\nport2/pull = down\n"
    text += "gpio/export = 16\n"
    for name, (port, bit, _) in LINES.items():
        text += f"[board.lines.{name}]\nline = port{port}/bit{bit}\n"
        text += f"initial = off\n{RULES[name]}\n" if name in RULES else ""
    text += "[board.meters.starts]\ncount = pump\npersist = no\n"
    write("mountpoints.ini", text)


def choose(chance, ports):
    name = chance.choice(list(RULES))
    port, bit, _ = LINES[name]
    line, state = f"board/lines/{name}", chance.choice(("on", "on", "on", "off"))

    def bits():
        return str(chance.randrange(8))

    return chance.choice(5 * [
        ("advance", chance.randint(1, 4)),
        ("board/lines/" + chance.choice(("valve", "pump", "heater", "heater")), "on"),
    ] + [
        ("board/lines/heater", "reset"),
        ("board/lines/purge", "off"),
        ("board/lines/fan", "on"),
        (line, chance.choice((state, "toggle", f"{state} {chance.randint(1, 9)}ms"))),
        (line, f"{state} {chance.randint(1, 7)}ms every {chance.randint(8, 14)}ms" + chance.choice(("", " 2 times"))),
        chance.choice(((f"board/port{port}/bit{bit}", state), ("board/gpio/gpio16/value", chance.choice("01")),
                       ("board/gpio/gpio16/direction", chance.choice(("high", "low", "in"))),
                       (f"board/port{port}/pulse", f"bit{bit} {chance.randint(1, 9)}ms"),
                       ("board/ports", " ".join(bits() if n in (1, 2) else "-" for n in range(ports))))),
        chance.choice(((f"board/port{port}/" + chance.choice(("value", "set", "clear", "toggle")), bits()),
                       (f"board/port{port}/toggle", bits() + "\n" + bits()),
                       (f"board/port{port}/direction", chance.choice(("in", f"out {bits()}"))),
                       (f"board/port{port}/safe", bits()), ("board/watchdog", f"{chance.randint(1, 9)}ms"))),
        ("board/sim/port0/bit0", chance.choice("01")),
        chance.choice((("io/sim/port0/bit0", chance.choice("0111")), ("io/sim/ain0", chance.choice(("4.8", "0.2") + 6 * ("3",))))),
    ])


def plan_start(chance):
    """Chance alone would seldom get the heater on, so this does, and then may take a condition away."""
    writes = [("io/sim/port0/bit0", "1"), ("io/sim/ain0", "3")]
    writes += [(f"board/lines/{name}", value) for name, value in
               (("purge", "off"), ("valve", "on"), ("pump", "on"), ("heater", "reset"), ("heater", "on"))]
    return writes + [chance.choice((("io/sim/port0/bit0", "0"), ("io/sim/ain0", "4.8"), ("io/sim/ain0", "0.2"),
                                    ("advance", 1), ("advance", 1)))]


def judge(moments, score):
    since = {}
    for (_, before), (now, on) in zip(moments, moments[1:]):
        assert "pump" not in on or ("valve" in on and "purge" not in on), (now, "pump is on with", on)
        assert "heater" not in on or "pump" in on, (now, "heater is on without pump")
        assert not {"purge", "fan"} <= on, (now, "purge and fan are both on")
        # A blink goes on during the delay, so the fan may come on in it.
        if "fan" in before | on and "door" not in before:
            assert now - since["door"] <= TRIP_DELAY + POLL, (now, "fan stayed on without door")
        assert "valve" not in before or now - since["valve"] <= 40, (now, "max_on")
        if "pump" in on - before and "pump" in since:
            assert now - since["pump"] >= MIN_OFF, (now, "min_off")
        since.update(dict.fromkeys(before ^ on, now))
        score.update(f"{name} came on" for name in on - before)


class Heater:
    """What the other board and the latch allow. The pins' history cannot show either."""

    def __init__(self):
        self.good = {"io/sim/port0/bit0": "1", "io/sim/ain0": "3"}
        self.lost_for = {}
        self.on = self.latched = False
        self.events = open("board/irq/events")
        self.events.seek(0, os.SEEK_END)

    def check(self, path, value, score):
        if path in self.good and value == self.good[path]:
            self.lost_for.pop(path, None)
        elif path in self.good:
            self.lost_for.setdefault(path, 0)
        elif path == "advance":
            self.lost_for = {key: time + value for key, time in self.lost_for.items()}
        on = read("board/sim/port2/bit1") == "1\n"
        assert not on or not self.latched, "heater is on although it is latched"
        assert not on or self.on or not self.lost_for or path == "advance", "heater came on without its conditions"
        assert not on or max(self.lost_for.values(), default=0) <= POLL, "heater stayed on without its conditions"
        self.latched &= value != "reset"
        for record in self.events.readlines():
            if "source=heater" in record and "cause=requires" in record:
                self.latched = True
                score["input=" + record.split("input=")[1].split(".")[0].strip()] += 1
        self.on = on


def step(path, value, score):
    try:
        if path != "advance":
            return write(path, value + "\n")
        for _ in range(value):
            write("io/sim/advance", "1ms")
            write("board/sim/advance", "1ms")
    except OSError as error:
        assert error.errno in (errno.EBUSY, errno.EPERM, errno.EOPNOTSUPP), (path, value, error)
        score["refused"] += 1


def disturb(chance, score):
    """Returns a thread that kills the worker or reloads, so that either can fall inside a write."""
    worker = int(dict(row.split("=", 1) for row in read("board/info").splitlines())["worker"])
    if chance.randrange(3):
        action = os.kill, (worker, signal.SIGKILL)
    else:
        action = subprocess.check_call, ([os.environ["BOARDFS"], "reload", "mountpoints.ini"],)
    thread = threading.Timer(chance.uniform(0, 0.001), *action)
    thread.start()
    score["disturbed"] += 1
    return thread


def play(model, keys, seed, score):
    chance = random.Random(f"{model} {seed}")
    configure(model, keys, seed)
    daemon, _ = start_daemon()
    threading.Thread(target=daemon.stderr.read, daemon=True).start()
    try:
        ports = len(read("board/ports").split())
        step("advance", 1, score)
        start = len(history(LINES)) - 2
        heater, thread, own, plan = Heater(), None, collections.Counter(), []
        for number in range(STEPS):
            if number % 70 == 35:
                thread = disturb(chance, score)
            plan = plan or (plan_start(chance) if chance.randrange(20) == 0 else [choose(chance, ports)])
            path, value = plan.pop(0)
            step(path, value, score)
            heater.check(path, value, score)
            if thread and number % 70 == 60:
                thread.join()
        heater.events.close()
        judge(history(LINES)[start:], own)
        assert int(read("board/meters/starts/total")) == own["pump came on"]
        score.update(own)
    finally:
        daemon.terminate()
        daemon.wait()
    shutil.rmtree("state")


def main(model, keys, seeds="2"):
    score = collections.Counter()
    for seed in range(int(seeds)):
        print(model, "seed", seed, flush=True)
        play(model, keys, seed, score)
    # The game must have reached both sides of the rules.
    for outcome in [f"{name} came on" for name in RULES] + ["refused", "input=pump", "input=io"]:
        assert score[outcome] >= 2, (outcome, score)


main(*sys.argv[1:])
