"""Scripts at work while their worker is replaced. It runs in the mount; handover.bats sets it up.

Usage: handover.py kills|reloads COUNT KEEPER
"""
import os
import random
import select
import signal
import subprocess
import sys
import time

BURST = 4


def read(path):
    with open(path) as file:
        return file.read()


def keys(path):
    return dict(line.split("=", 1) for line in read(path).splitlines())


def until(condition, what):
    deadline = time.monotonic() + 30
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.0005)
    return result


def find_worker(keeper, earlier):
    for pid in map(int, read(f"/proc/{keeper}/task/{keeper}/children").split()):
        try:
            if pid not in earlier and read(f"/proc/{pid}/comm") == "boardfs-worker\n":
                return pid
        except (FileNotFoundError, ProcessLookupError):
            pass
    return 0


def start_writer(step):
    """Calls step() BURST times for each byte that it is sent. Any error ends it with a trace."""
    orders, ours = os.pipe()
    pid = os.fork()
    if pid:
        os.close(orders)
        return pid, ours
    try:
        while os.read(orders, 1) == b"+":
            for _ in range(BURST):
                step()
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)
    os._exit(0)


def write(fd, data):
    assert os.write(fd, data) == len(data)


def toggler():
    """Four toggles: on an open file, on a fresh one, and two in one write."""
    held = os.open("port1/toggle", os.O_WRONLY)

    def step():
        write(held, b"1\n")
        fresh = os.open("port1/toggle", os.O_WRONLY | os.O_TRUNC)
        write(fresh, b"1\n")
        os.close(fresh)
        write(held, b"1\n1\n")
    return step


def ticker():
    """On the second board: one period of a counter, and three pulses for a total."""
    advance, pulses = (os.open(f"../timer/sim/{name}", os.O_WRONLY) for name in ("advance", "counter0/pulses"))

    def step():
        write(advance, b"1ms\n")
        write(pulses, b"3\n")
    return step


POLLER = """
import os, select, sys
events = os.open("irq/events", os.O_RDONLY | os.O_NONBLOCK)
poller = select.epoll()
poller.register(events, select.EPOLLIN | select.EPOLLET)
while poller.poll():
    try:
        while True:
            os.write(1, os.read(events, 65536))
    except BlockingIOError:
        pass
"""

READERS = {
    "cat": ["cat", "irq/events"],
    "busybox": ["busybox", "cat", "irq/events"],
    "bash": ["bash", "-c", 'while read -r e; do echo "$e"; done <irq/events'],
    "tail": ["tail", "-n0", "-f", "irq/events"],
    "epoll": [sys.executable, "-c", POLLER],
}


def start_readers(bit):
    """Returns them once each has had an event, with the number of toggles that this took."""
    readers = {name: subprocess.Popen(command, stdout=open(f"../{name}.out", "w")) for name, command in READERS.items()}
    toggles = 0
    while not all(os.path.getsize(f"../{name}.out") for name in readers):
        assert toggles < 3000, "a reader does not start"
        write(bit, b"1\n")
        toggles += 1
        time.sleep(0.01)
    return readers, toggles


def check_records(name, last):
    until(lambda: f"seq={last} " in read(f"../{name}.out")[-200:], f"{name} to get record {last}")
    records = [dict(word.split("=") for word in line.split()) for line in read(f"../{name}.out").splitlines()]
    for seq, record in enumerate(records, int(records[0]["seq"])):
        got = int(record["seq"]), record["source"], record.get("changed"), record.get("value")
        assert got == (seq, "port0", "0x01", f"0x{seq % 2:02x}"), f"{name} got {record} for record {seq}"


def check_periods(steps, workers):
    """Each period is reported or counted once. A worker's start takes some of the manual clock's time."""
    lines = subprocess.check_output(["tail", "-n", "100000", "../timer/irq/events"], text=True).splitlines()
    first, *others = (dict(word.split("=") for word in line.split()) for line in lines if "=counter1" in line)
    milliseconds = 1000 * (float(others[-1]["time"]) - float(first["time"]))
    assert abs(sum(1 + int(record.get("missed", 0)) for record in others) - milliseconds) < 1, milliseconds
    counts = keys("../timer/irq/counts")
    assert steps - 1 <= int(counts["counter1"]) + int(counts["missed"]) <= steps + 1 + workers // 10, (steps, counts)


def main(how, count, keeper):
    rng = random.Random(12)
    readers, toggles = start_readers(os.open("port1/toggle", os.O_WRONLY))
    writers = [start_writer(make()) for make in (toggler, ticker)]
    try:
        earlier = []
        for _ in range(count):
            # On a busy machine, several may not have finished dying.
            worker = until(lambda: find_worker(keeper, earlier[-20:]), "a worker")
            earlier.append(worker)
            # Most are killed at work, and the rest while they take over.
            if rng.random() < 0.8:
                os.statvfs(".")
            reload = how == "reloads" and subprocess.Popen([os.environ["BOARDFS"], "reload", "../mountpoints.ini"])
            for burst in range(8 if reload else 1):
                select.select([], [], [], burst and 0.003 * rng.random())
                for _, orders in writers:
                    os.write(orders, b"+")
            if reload:
                assert reload.wait() == 0
            else:
                select.select([], [], [], 0.001 * rng.random())
                os.kill(worker, signal.SIGKILL)
        for pid, orders in writers:
            os.write(orders, b".")
            assert os.waitpid(pid, 0)[1] == 0, "a writer got an error"

        steps = count * BURST * (8 if how == "reloads" else 1)
        toggles += 4 * steps
        assert keys("info")["restarts"] == str(count), keys("info")
        assert int(read("sim/port1/value")) == toggles % 2
        counts = keys("irq/counts")
        assert (counts["port0"], counts["missed"], counts["lost"]) == (str(toggles), "0", "0"), (toggles, counts)
        for name, reader in readers.items():
            assert reader.poll() is None, f"{name} has ended"
            check_records(name, toggles)
        check_periods(steps, count)
        assert int(read("../timer/counter0/total")) == 3 * steps
    finally:
        for reader in readers.values():
            reader.kill()
        for _, orders in writers:
            os.close(orders)


main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
