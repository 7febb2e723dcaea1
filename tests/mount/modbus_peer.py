"""Modbus modules that can misbehave, on the loopback address or a pty.

Usage: modbus_peer.py tcp|rtu-tcp|rtu FOLDER [BAUD]

It makes FOLDER/port or FOLDER/tty when it is ready, and adds each request to FOLDER/requests. With
BAUD, frames take as long as on a wire. Before a request it obeys and removes FOLDER/orders:

    set UNIT TABLE ADDRESS VALUE
    next FUNCTION FAULT [COUNT]
    dead UNIT, alive UNIT
"""
import collections
import os
import select
import socket
import struct
import sys
import time
import tty

TABLES = {1: "coil", 2: "input", 3: "holding", 4: "register", 5: "coil", 6: "holding", 15: "coil"}


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return struct.pack("<H", value)


class Peer:
    def __init__(self, mode, folder, baud):
        self.mode, self.folder = mode, folder
        self.character = 10 / baud if baud else 0
        self.values = collections.defaultdict(int)
        self.faults = collections.defaultdict(list)
        self.dead = set()
        self.held = b""
        self.silent_since = 0
        self.log = open(f"{folder}/requests", "a", buffering=1)

    def obey(self):
        path = f"{self.folder}/orders"
        if not os.path.exists(path):
            return
        with open(path) as file:
            orders = [line.split() for line in file]
        for verb, number, *rest in orders:
            if verb == "set":
                self.values[int(number), rest[0], int(rest[1])] = int(rest[2])
            elif verb == "next":
                self.faults[int(number)] = rest[:1] * int((rest + [1])[1])
            else:
                (self.dead.add if verb == "dead" else self.dead.discard)(int(number))
        os.unlink(path)

    def execute(self, frame):
        unit, function, first, count = struct.unpack(">BBHH", frame[:6])
        table = TABLES[function]
        if function <= 4:
            values = [self.values[unit, table, first + i] for i in range(count)]
            if function <= 2:
                data = sum(v << i for i, v in enumerate(values)).to_bytes((count + 7) // 8, "little")
            else:
                data = struct.pack(f">{count}H", *values)
            return frame[:2] + bytes([len(data)]) + data
        if function == 15:
            for i in range(count):
                self.values[unit, table, first + i] = frame[7 + i // 8] >> i % 8 & 1
        else:
            self.values[unit, table, first] = count if function == 6 else int(count == 0xFF00)
        return frame[:6]

    def answer(self, request):
        """Returns the bytes to send."""
        frame = request[6:] if self.mode == "tcp" else request[:-2]
        self.obey()
        queue = self.faults[frame[1]]
        fault = queue.pop() if queue else None
        if frame[0] in self.dead or fault == "silent":
            return b""
        reply = bytes([frame[0], frame[1] | 0x80, 2]) if fault == "exception" else self.execute(frame)
        if fault == "echo":
            reply = reply[:3] + bytes([reply[3] ^ 1]) + reply[4:]
        elif fault == "unit":
            reply = bytes([reply[0] + 1]) + reply[1:]
        elif fault == "length":
            reply = reply[:2] + bytes([reply[2] + 1]) + reply[3:] + b"\0"
        if self.mode == "tcp":
            reply = request[:4] + struct.pack(">H", len(reply)) + reply
        else:
            reply += crc(reply + b"!" * (fault == "checksum"))
        if fault == "late":
            self.held = reply
            return b""
        return reply

    def serve(self, fd):
        """Answers one request. Returns False at the end of the connection."""
        try:
            request = os.read(fd, 300)
        except ConnectionError:
            request = b""
        if not request:
            self.held = b""
            return False
        began = time.monotonic()
        frame = request[6:] if self.mode == "tcp" else request[:-2]
        self.log.write(f"{began:.6f} {began - self.silent_since:.6f} {frame.hex()}\n")
        # A late reply comes just when it looks like the answer to the next request.
        held, self.held = self.held, b""
        if held:
            os.write(fd, held)
            time.sleep(0.03)
        reply = self.answer(request)
        if reply and self.character:
            time.sleep(max(began + (len(request) + 3.5 + len(reply)) * self.character - time.monotonic(), 0))
        self.silent_since = time.monotonic()
        try:
            os.write(fd, reply)
        except ConnectionError:
            return False
        return True


def publish(path, make):
    make(path + ".new")
    os.rename(path + ".new", path)


def serve_pty(peer):
    master, slave = os.openpty()
    tty.setraw(slave)
    publish(f"{peer.folder}/tty", lambda path: os.symlink(os.ttyname(slave), path))
    while peer.serve(master):
        pass


def serve_sockets(peer):
    def write_port(path):
        with open(path, "w") as file:
            print(server.getsockname()[1], file=file)

    server = socket.create_server(("127.0.0.1", 0))
    publish(f"{peer.folder}/port", write_port)
    clients = []
    while True:
        for ready in select.select([server] + clients, [], [])[0]:
            if ready is server:
                clients.append(server.accept()[0])
                clients[-1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                peer.log.write("connect\n")
            elif not peer.serve(ready.fileno()):
                clients.remove(ready)
                ready.close()


if __name__ == "__main__":
    PEER = Peer(sys.argv[1], sys.argv[2], int(sys.argv[3]) if sys.argv[3:] else 0)
    (serve_pty if PEER.mode == "rtu" else serve_sockets)(PEER)
