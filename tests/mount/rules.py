"""Plays seeded writes, inputs and kills on a board with rules, and judges its pins' history.

Usage: rules.py MODEL KEYS [SEEDS]. The clock is manual, and moves in whole milliseconds.
"""
import collections
import errno
import os
import random
import shutil
import subprocess
import sys
import threading

STEPS = 1000
KILLS = 8
POLL = 1
EXCLUDES = (("up", "down", 5), ("fill", "drain", 0))
REQUIRES = (("up", "door", True), ("up", "limit", False), ("fill", "door", True))
MAX_ON = {"down": 12, "fill": 7}
OUTPUTS = ("up", "down", "fill", "drain")


def read(path):
    with open(path) as file:
        return file.read()


def write(path, text):
    with open(path, "wb", buffering=0) as file:
        file.write(text.encode())


def start_daemon():
    """Returns the process, and whether it adopted the board."""
    daemon = subprocess.Popen([os.environ["BOARDFS"], "mount", "-f", "mountpoints.ini"], stderr=subprocess.PIPE, text=True)
    for line in daemon.stderr:
        if "started cold" in line or "adopted as" in line:
            return daemon, "adopted" in line
        print(line, end="")
    raise AssertionError("the daemon did not start")


def configure(model, keys, seed):
    """Returns each line's port, bit and active level. Odd seeds poll, and have active-low outputs."""
    odd = seed % 2
    lines = {"door": (0, 0, 1), "limit": (0, 1, 0), "up": (1, 0, 1), "down": (1, 1, 1 - odd), "fill": (1, 2, 1 - odd),
             "drain": (1, 3, 1) if model.startswith("diamond") else (2, 0, 1)}
    rules = {"up": "excludes = down\ndead_time = 5ms\nrequires = door !limit\nsafe = off", "down": "max_on = 12ms",
             "fill": "excludes = drain\nrequires = door\nmax_on = 7ms\nsafe = off", "drain": "safe = on"}
    text = f"[boardfs]\nstate_dir = state\n[board]\nmount = board\nmodel = {model}\nbus = sim\n{keys}\n"
    text += "irq = none\n" * odd + "sim/clock = manual\nsim/port0/value = 3\n"
    for name, (port, bit, active) in lines.items():
        text += f"[board.lines.{name}]\nline = port{port}/bit{bit}\nactive_low = {1 - active}\n"
        text += f"initial = off\n{rules[name]}\n" if name in rules else ""
    with open("mountpoints.ini", "w") as file:
        file.write(text)
    return lines


def choose(chance, ports):
    line = "lines/" + chance.choice(OUTPUTS)
    port = chance.choice((1, 1, min(2, ports - 1)))
    other = chance.randrange(ports)
    state = chance.choice(("on", "on", "off"))

    def nibble():
        return str(chance.randrange(16))

    return chance.choice(3 * [
        (line, state),
        (line, "off"),
        ("sim/advance", f"{chance.randint(1, 6)}ms"),
    ] + [
        (line, f"{state} {chance.randint(1, 14)}ms"),
        (line, f"{state} {chance.randint(1, 4)}ms every {chance.randint(5, 14)}ms"),
        (f"port{port}/bit{chance.randrange(4)}", state),
        (f"port{port}/" + chance.choice(("value", "set", "clear", "toggle")), nibble()),
        (f"port{port}/" + chance.choice(("value", "toggle")), "\n".join(nibble() for _ in range(chance.randint(2, 4)))),
        (f"port{port}/pulse", f"bit{chance.randrange(4)} {chance.randint(1, 9)}ms"),
        ("ports", " ".join(nibble() if n in (1, 2) else "-" for n in range(ports))),
        (f"port{other}/direction", chance.choice(("in", "out", f"out {nibble()}"))),
        (f"port{min(2, ports - 1)}/direction", chance.choice(("0x0f", "0xff", f"0x0f {nibble()}", f"0xff {nibble()}"))),
        chance.choice(((f"port{other}/float", chance.choice("001")), (f"port{other}/mode", chance.choice(("basic", "strobed"))),
                       (f"port{port}/safe", nibble()), ("irq/enable", chance.choice(("none", "port0"))),
                       ("port0/match", chance.choice(("off", nibble()))))),
        ("watchdog", f"{chance.randint(1, 20)}ms"),
        (f"sim/port0/bit{chance.randrange(2)}", chance.choice("011")),
        ("sim/port0/value", chance.choice(("3", "3", "2\n3"))),
    ])


def history(lines):
    """Each moment as (microseconds before the end, the lines that are on)."""
    names, on, moments = {}, set(), []
    for row in read("board/sim/pins.vcd").splitlines():
        if row.startswith("$var") and row.split()[4].split("_")[-1] in lines:
            names[row.split()[3]] = row.split()[4].split("_")[-1]
        elif row[0] == "#":
            on = set(on)
            moments.append((int(row[1:]), on))
        elif row[0] in "01" and row[1:] in names:
            name = names[row[1:]]
            (on.add if int(row[0]) == lines[name][2] else on.discard)(name)
    assert len(moments) < 4000, "the history has lost its beginning"
    # Changes at one instant are written a microsecond apart, which rounding takes back.
    return [(round((stamp - moments[-1][0]) / 1000), on) for stamp, on in moments]


def judge(moments, score):
    since = {}
    for (_, before), (now, on) in zip(moments, moments[1:]):
        for name, limit in MAX_ON.items():
            assert name not in before or now - since[name] <= limit, (now, name, "max_on")
        for name, needed, value in REQUIRES:
            if name in before and (needed in before) != value:
                assert now - since[needed] <= POLL, (now, name, "stayed on without", needed)
            assert name not in on - before or (needed in on) == value, (now, name, "came on without", needed)
        since.update(dict.fromkeys(before ^ on, now))
        for one, other, dead_time in EXCLUDES:
            assert not {one, other} <= on, (now, one, other, "are both on")
            for rising, fallen in (one, other), (other, one):
                if rising in on - before and fallen in since:
                    assert now - since[fallen] >= dead_time, (now, rising, "dead_time")
        score.update(f"{name} came on" for name in on - before)


def live(daemon, chance, ports, score):
    """Writes until the daemon dies. The kill comes from a timer, so it can fall inside a write."""
    killer = threading.Timer(chance.uniform(0, 0.0005), daemon.kill)
    steps = STEPS // KILLS
    for step, (path, value) in enumerate([choose(chance, ports) for _ in range(steps + 30)]):
        if step == steps:
            killer.start()
        try:
            write(f"board/{path}", value + "\n")
        except OSError as error:
            score["refused"] += error.errno == errno.EBUSY
            if error.errno in (errno.ENOTCONN, errno.ECONNABORTED):
                assert step >= steps, "the daemon died by itself"
                break
            assert error.errno != errno.EIO, (path, value)
    killer.join()
    daemon.wait()


def play(model, keys, seed, score):
    chance = random.Random(f"{model} {seed}")
    lines = configure(model, keys, seed)
    daemon, _ = start_daemon()
    try:
        ports = len(read("board/ports").split())
        write("board/sim/advance", "1ms")
        start = len(history(lines)) - 2
        for _ in range(KILLS):
            live(daemon, chance, ports, score)
            daemon, adopted = start_daemon()
            assert adopted
        write("board/sim/advance", "20ms")
        judge(history(lines)[start:], score)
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
    for outcome in [f"{name} came on" for name in OUTPUTS] + ["refused"]:
        assert score[outcome] >= 10, (outcome, score)


if __name__ == "__main__":
    main(*sys.argv[1:])
