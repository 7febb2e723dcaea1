"""Fails each call that needs memory, a descriptor or disk space, in turn, during one scenario.

Usage: shortage.py SCENARIO once|lasting. A lasting shortage also fails every later call, until the
command has ended or a moment has passed. After each run the simulators' records of the pins must
show exactly the changes that were asked for. SHORTAGE_STEP=N tries only every Nth call.
"""

import mmap
import os
import re
import shutil
import signal
import struct
import subprocess
import sys
import time
from pathlib import Path

BOARDFS = os.environ["BOARDFS"]
INI = Path("mountpoints.ini")
NEVER = 2**31 - 1

OLD = """
[boardfs]
state_dir = state
[a]
mount = a
model = onyx-mm
bus = sim
sim/clock = manual
port1/direction = out 0
on_exit = safe
[a.lines.lamp]
line = port1/bit0
initial = off
[a.lines.pump]
line = port1/bit1
safe = off
[a.lines.fan]
line = port1/bit2
safe = off
[b]
mount = b
model = gpiochip
bus = sim
use = 0-7
sim/clock = manual
port0/direction = out 0
[b.lines.valve]
line = port0/bit1
[b.lines.heater]
line = port0/bit0
max_on = 2h
"""
NEW = OLD.replace("initial = off", "initial = on").replace("port0/bit0", "port0/bit5") + """
[c]
mount = new/c
model = dio4806
bus = sim
"""
PINS = {"lamp": "a/port1_bit0", "pump": "a/port1_bit1", "fan": "a/port1_bit2",
        "heater": "b/port0_bit0", "valve": "b/port0_bit1", "spare": "b/port0_bit5"}


def wait_for(condition):
    limit = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < limit, "timed out"
        time.sleep(0.002)


def put(path, text):
    with open(path, "w") as file:
        file.write(text + "\n")


def info(key):
    return re.search(f"^{key}=(.*)", Path("a/info").read_text(), re.M)[1]


def histories():
    """The levels that each pin has had, as a string like 0110."""
    records = {board: Path(board, "sim/pins.vcd").read_text() for board in "ab"}
    levels = {}
    for name, place in PINS.items():
        board, pin = place.split("/")
        symbol = re.search(rf"^\$var \S+ 1 (\S+) {pin}[_ ]", records[board], re.M)[1]
        levels[name] = "".join(re.findall(rf"^([01]){re.escape(symbol)}$", records[board], re.M))
    return levels


def files():
    """A keeper removes the socket of one that was killed."""
    return sorted(os.listdir(".")), sorted(n for n in os.listdir("state") if not n.endswith(".socket"))


def mounts():
    return sorted(re.findall(f" {os.getcwd()}/(\\S+)", Path("/proc/mounts").read_text()))


class Run:
    def __init__(self, plan, first, lasting):
        self.plan = plan
        self.window = (first, NEVER if lasting else first)
        self.calls = 0
        self.log = open("log", "w")
        self.daemon = None

    def begin_shortage(self):
        self.plan[:12] = struct.pack("iii", 0, *self.window)

    def end_shortage(self):
        self.calls = struct.unpack("iii", self.plan[:12])[0]
        self.plan[4:8] = struct.pack("i", NEVER)

    def await_in_shortage(self, condition):
        struck = None
        while not condition() and (not struck or time.monotonic() < struck + 0.03):
            if not struck and struct.unpack("iii", self.plan[:12])[0] >= self.window[0]:
                struck = time.monotonic()
            time.sleep(0.001)
        self.end_shortage()
        wait_for(condition)

    def launch(self):
        self.log.seek(0)
        self.log.truncate()
        self.daemon = subprocess.Popen([BOARDFS + "-shortage", "mount", "-f", INI],
                                       stdout=self.log, stderr=self.log)

    def has_settled(self):
        return self.daemon.poll() is not None or re.search("^boardfs: b: gpiochip on", Path("log").read_text(), re.M)

    def mount(self):
        self.launch()
        wait_for(self.has_settled)
        assert self.daemon.poll() is None

    def stop(self):
        self.daemon.terminate()
        assert self.daemon.wait(30) == 0

    def set_up(self):
        INI.write_text(OLD)
        self.mount()
        put("a/lines/pump", "on 1h")
        put("a/lines/fan", "on")
        put("b/lines/valve", "on 1h")
        put("b/lines/heater", "on")
        self.before = histories()

    def expect(self, **changes):
        wait_for(lambda: all(Path(m, "health").read_text() == "ok\n" for m in mounts()))
        wanted = {name: levels + changes.get(name, "") for name, levels in self.before.items()}
        assert histories() == wanted, f"{histories()} is not {wanted}"

    def expect_timers(self, **changes):
        """No pin has changed but for these, and every timer expires when it should."""
        self.expect(**changes)
        for span, due in ("3599s", []), ("1s", ["pump", "valve"]), ("1h", ["heater"]):
            put("a/sim/advance", span)
            put("b/sim/advance", span)
            changes.update({name: "0" for name in due})
            self.expect(**changes)

    def start(self):
        """The boards are running, and the new file changes an initial value."""
        worker = int(info("worker"))
        self.daemon.send_signal(signal.SIGSTOP)
        os.kill(worker, signal.SIGKILL)
        self.daemon.kill()
        self.daemon.wait()
        subprocess.run([BOARDFS, "unmount", INI], check=True)
        before = files()
        INI.write_text(OLD.replace("initial = off", "initial = on"))
        self.begin_shortage()
        self.launch()
        self.await_in_shortage(self.has_settled)
        if self.daemon.poll() is None:
            return self.expect_timers(lamp="1")
        assert self.daemon.returncode == 1 and Path("log").read_text(), self.daemon.returncode
        assert not mounts()
        assert files() == before
        INI.write_text(OLD)
        self.mount()
        self.expect_timers()

    def reload(self):
        before = files(), mounts(), info("worker")
        INI.write_text(NEW)
        self.begin_shortage()
        command = subprocess.Popen([BOARDFS, "reload", INI], stderr=subprocess.PIPE, text=True)
        self.await_in_shortage(lambda: command.poll() is not None)
        said = command.stderr.read()
        self.log.write(said)
        if command.returncode and "configuration is in use" not in said and "will use this" not in said:
            assert command.returncode == 1 and said
            assert (files(), mounts(), info("worker")) == before
            return self.expect_timers()
        if command.returncode:
            # It has said that some of the change is missing. Asking again completes it.
            wait_for(lambda: all(Path(m, "health").read_text() == "ok\n" for m in mounts()))
            subprocess.run([BOARDFS, "reload", INI], check=True)
        assert mounts() == ["a", "b", "new/c"]
        self.expect(lamp="1", heater="0")
        self.expect_timers(lamp="1", heater="0")

    def restart(self):
        worker = int(info("worker"))
        self.begin_shortage()
        os.kill(worker, signal.SIGKILL)
        reader = subprocess.Popen(["cat", "a/model", "b/model"], stdout=subprocess.DEVNULL,
                                  stderr=subprocess.PIPE, text=True)
        self.await_in_shortage(lambda: reader.poll() is not None)
        # The shortage may strike the request itself.
        assert all(line.endswith("Cannot allocate memory\n") for line in reader.stderr)
        self.expect_timers()
        for board in "ab":
            records = subprocess.check_output(["tail", "-n", "9", board + "/irq/events"], text=True)
            assert re.findall("state=(.*)", records) in ([], ["missing", "ok"]), records

    def unmount(self):
        self.begin_shortage()
        self.daemon.terminate()
        self.await_in_shortage(lambda: self.daemon.poll() is not None)
        assert self.daemon.returncode == 0 and not mounts()
        self.mount()
        self.expect(pump="0", fan="0", valve="0", heater="0")


def main():
    scenario, kind = sys.argv[1:]
    step = int(os.environ.get("SHORTAGE_STEP", 1))
    Path("plan").write_bytes(struct.pack("iiii", 0, NEVER, NEVER, 0))
    os.environ["SHORTAGE"] = os.path.abspath("plan")
    with open("plan", "r+b") as file:
        plan = mmap.mmap(file.fileno(), 0)
    for first in range(1, NEVER, step):
        run = Run(plan, first, kind == "lasting")
        try:
            run.set_up()
            getattr(run, scenario)()
            run.stop()
        except BaseException:
            print(f"{scenario}: call {first} failed, {kind}", file=sys.stderr)
            run.end_shortage()
            run.log.flush()
            run.daemon.terminate()
            raise
        run.log.close()
        for folder in "state", "new":
            shutil.rmtree(folder, ignore_errors=True)
        if run.calls < first:
            assert run.calls, "no call was counted"
            print(f"{scenario}: {run.calls} calls")
            return


if __name__ == "__main__":
    main()
