"""The loops of stress.bats, which would take too long in the shell."""
import os
import random
import select
import signal
import subprocess
import sys
import threading
import time


def read(path):
    with open(path) as file:
        return file.read().strip()


def write(path, text):
    fd = os.open(path, os.O_WRONLY)
    try:
        os.write(fd, text.encode())
    finally:
        os.close(fd)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)


def start_daemon():
    daemon = subprocess.Popen([os.environ["BOARDFS"], "mount", "-f", "mountpoints.ini"],
                              stderr=subprocess.PIPE, text=True)
    for line in daemon.stderr:
        if "started cold" in line or "adopted" in line:
            return daemon, "adopted" in line
    raise AssertionError("the daemon did not start")


def history():
    """Each state that the pins have been in, as (port1, all the others)."""
    names, levels, states = {}, {}, []
    for line in read("board/sim/pins.vcd").splitlines():
        if line.startswith("$var"):
            names[line.split()[3]] = line.split()[4]
        elif line[0] in "01":
            levels[names[line[1]]] = int(line[0])
        elif line[0] == "#" and levels:
            port1 = sum(levels[f"port1_bit{bit}"] << bit for bit in range(8))
            others = tuple(level for name, level in levels.items() if not name.startswith("port1"))
            if not states or states[-1] != (port1, others):
                states.append((port1, others))
    return states


class Load(threading.Thread):
    """Counts up in the low five bits of port1 until the daemon dies, and reads a counter."""

    def __init__(self, value, seed):
        super().__init__()
        self.confirmed = self.asked = value & 31
        self.random = random.Random(seed)

    def run(self):
        try:
            while True:
                count = self.random.choice((1, 1, 30))
                values = [0xa0 | (self.confirmed + n + 1) % 32 for n in range(count)]
                self.asked = self.confirmed + count
                write("board/port1/value", "".join(f"{value}\n" for value in values))
                self.confirmed = self.asked
                if self.random.random() < 0.3:
                    read("board/counter0/count")
        except OSError:
            pass


def kills(count, seed):
    chance = random.Random(seed)
    daemon, _ = start_daemon()
    write("board/port1/value", "0xa1")
    others = history()[-1][1]
    for kill in range(int(count)):
        load = Load(int(read("board/port1/value")), chance.random())
        load.start()
        time.sleep(chance.uniform(0.001, 0.02))
        daemon.kill()
        load.join()
        daemon.wait()
        daemon, adopted = start_daemon()
        assert adopted, kill

        value = int(read("board/port1/value"))
        assert value == int(read("board/sim/port1/value")), kill
        assert (value - load.confirmed) % 32 <= load.asked - load.confirmed, kill
        states = history()
        first = next(n for n, (port1, _) in enumerate(states) if port1 & 0xe0 == 0xa0)
        for before, after in zip(states[first:], states[first + 1:]):
            assert after == (0xa0 | (before[0] + 1) % 32, others), (kill, before, after)
        for _ in range(3):
            assert 1 <= int(read("board/counter0/count")) <= 200, kill
        assert read("board/irq/enable") == "port0"
    daemon.terminate()
    assert daemon.wait() == 0


def resources(pid):
    status = dict(line.split(":") for line in read(f"/proc/{pid}/status").splitlines())
    return int(status["RssAnon"].split()[0]), len(os.listdir(f"/proc/{pid}/fd"))


def has_all_slots_free():
    opened = []
    try:
        for _ in range(1000):
            opened.append(os.open("irq/events", os.O_RDONLY))
        return True
    except OSError:
        return False
    finally:
        for fd in opened:
            os.close(fd)


def readers(pid):
    chance = random.Random(1)
    used = []
    for _ in range(3):
        cats = [subprocess.Popen(["busybox", "cat", "irq/events"], stdout=subprocess.DEVNULL)
                for _ in range(1000)]
        wait_until(lambda: all("request_wait" in read(f"/proc/{cat.pid}/wchan") for cat in cats))
        chance.shuffle(cats)
        for cat in cats:
            cat.send_signal(chance.choice((signal.SIGKILL, signal.SIGTERM, signal.SIGHUP)))
            if chance.random() < 0.01:
                write("sim/port0/bit0", str(chance.randrange(2)))
        assert all(cat.wait(120) < 0 for cat in cats)
        wait_until(has_all_slots_free)
        used.append(resources(pid))
    assert used[2][1] == used[0][1] and used[2][0] <= used[1][0] + 128, used


def soak(pid):
    chance = random.Random(2)
    events = os.open("irq/events", os.O_RDONLY | os.O_NONBLOCK)
    held = {name: os.open(name, os.O_RDWR) for name in ("port1/value", "sim/port0/bit0", "port3/bit0")}
    poller = select.poll()
    poller.register(events)

    def refused():
        try:
            os.write(held["port3/bit0"], b"1")
        except PermissionError:
            return
        raise AssertionError("an input took a write")

    def ten_operations(n):
        value = b"%d\n" % chance.randrange(256)
        os.write(held["port1/value"], value)
        assert os.pread(held["port1/value"], 9, 0) == value
        os.write(held["sim/port0/bit0"], b"%d" % (n % 2))
        assert poller.poll(0)
        assert b"source=port0" in os.read(events, 512)
        refused()
        fd = os.open(chance.choice(("status", "info", "last_error", "irq/counts")), os.O_RDONLY)
        assert os.read(fd, 4096)
        os.close(fd)
        os.stat("irq/events")

    for n in range(100000):
        ten_operations(n)
        if n == 10000:
            early = resources(pid)
    late = resources(pid)
    assert late[1] == early[1] and late[0] <= early[0] + 128, (early, late)


{"kills": kills, "readers": readers, "soak": soak}[sys.argv[1]](*sys.argv[2:])
