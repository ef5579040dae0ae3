#!/usr/bin/env python3
"""Sends Diameter over a veth pair to `diascope live`, and prints its drops and memory.

Run it as root. It moves into a network namespace of its own first.
"""

import argparse
import ctypes
import json
import os
import signal
import socket
import struct
import subprocess
import tempfile
import time
from pathlib import Path

CLONE_NEWNET = 0x4000_0000
S6A = 16_777_251
CLIENTS = 8
SERVER = b"hss1.example.net"
# Offsets in a frame: TCP's sequence number, and its payload.
SEQUENCE, PAYLOAD = 38, 54
# From the Hop-by-Hop Id on: both ids, the Session-Id's header, and its digits.
HOP_BY_HOP, IDS = 12, struct.Struct(">IIII10s")


def avp(code: int, data: bytes | int) -> bytes:
    body = struct.pack(">I", data) if isinstance(data, int) else data
    return struct.pack(">II", code, 8 + len(body)) + body + bytes(-len(body) % 4)


def frame(client: int, is_request: bool, avps: bytes, bundle: int) -> bytearray:
    avps = avp(263, b"0" * 10 + b";example.org") + avps
    flags = 0xC0 if is_request else 0x40
    message = struct.pack(">5I", 1 << 24 | 20 + len(avps), flags << 24 | 316, S6A, 0, 0) + avps
    message *= bundle
    ends = [(bytes([192, 0, 2, 10 + client]), 40_000 + client), (bytes([192, 0, 2, 1]), 3868)]
    (source, source_port), (target, target_port) = ends if is_request else ends[::-1]
    tcp = struct.pack(">HHIIBBHHH", source_port, target_port, 0, 0, 0x50, 0x18, 65_535, 0, 0)
    ip = struct.pack(">BBHHHBBH", 0x45, 0, 40 + len(message), 0, 0x4000, 64, 6, 0)
    return bytearray(b"\x02" * 12 + b"\x08\x00" + ip + source + target + tcp + message)


def transaction(client: int, bundle: int) -> tuple[bytearray, bytearray]:
    """Every answer carries features, an overload report and a load."""
    features = avp(621, avp(622, struct.pack(">Q", 1)))
    report = avp(623, avp(624, struct.pack(">Q", 1)) + avp(626, 0) + avp(627, 5) + avp(625, 3600))
    load = avp(650, avp(651, 0) + avp(652, struct.pack(">Q", 30_000)) + avp(649, SERVER))
    asker = avp(264, b"mme%d.example.org" % client) + avp(296, b"example.org")
    request = asker + avp(283, b"example.net") + avp(293, SERVER) + features
    answer = avp(268, 2001) + avp(264, SERVER) + avp(296, b"example.net") + features
    return frame(client, True, request, bundle), frame(client, False, answer + report + load, bundle)


def resident_mib(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return round(pages * os.sysconf("SC_PAGE_SIZE") / 2**20, 1)


def send(rate: int, seconds: int, bundle: int, pid: int) -> tuple[int, list[float]]:
    """Returns how many messages were sent, and the tap's memory after each second."""
    wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    wire.bind(("near", 0))
    pairs = [transaction(client, bundle) for client in range(CLIENTS)]
    put = struct.Struct(">II").pack_into
    put_value = struct.Struct(">Q").pack_into
    # Where an answer's sequence number and Load-Value stand: both are new in each.
    number_at, load_at = (pairs[0][1].index(avp(code, bytes(8))[:8]) + 8 for code in (624, 652))
    memory: list[float] = []
    start, done = time.monotonic(), 0
    while (elapsed := time.monotonic() - start) < seconds:
        due = min(int(elapsed * rate / 2 / bundle), done + 1000)
        for number in range(done, due):
            request, answer = pairs[number % CLIENTS]
            turn, asked, answered = number // CLIENTS, len(request) - PAYLOAD, len(answer) - PAYLOAD
            put(request, SEQUENCE, turn * asked % 2**32, turn * answered % 2**32)
            put(answer, SEQUENCE, turn * answered % 2**32, (turn + 1) * asked % 2**32)
            for ident, place in enumerate(range(0, answered, answered // bundle), number * bundle):
                put_value(answer, place + number_at, ident)
                put_value(answer, place + load_at, ident * 7919 % 65_536)
            for packet, size in ((request, asked // bundle), (answer, answered // bundle)):
                places = range(PAYLOAD + HOP_BY_HOP, len(packet), size)
                for ident, place in enumerate(places, number * bundle):
                    IDS.pack_into(packet, place, ident, ident, 263, 30, b"%010d" % ident)
                wire.send(packet)
        if due - done < 100:
            time.sleep(0.001)
        done = due
        if elapsed >= len(memory) + 1:
            memory.append(resident_mib(pid))
    return 2 * done * bundle, [*memory, resident_mib(pid)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the diascope binary")
    parser.add_argument("--rate", type=int, default=100_000, help="messages a second")
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--bundle", type=int, default=1, help="messages in a packet, up to 30")
    args = parser.parse_args()
    if ctypes.CDLL(None).unshare(CLONE_NEWNET) != 0:
        raise SystemExit("a network namespace cannot be made: run this as root")
    subprocess.run("ip link add name near type veth peer name far".split(), check=True)
    for end in ("near", "far"):
        subprocess.run(["ip", "link", "set", end, "mtu", "9000", "up"], check=True)
    command = [args.program, "live", "-i", "far", "-f", "port 3868", "--format", "jsonl"]
    command += ["--duration", str(args.seconds + 30)]
    with tempfile.TemporaryFile() as output:
        tap = subprocess.Popen(command, stdout=output, stderr=subprocess.PIPE)
        if tap.stderr and b"listening" not in (greeting := tap.stderr.readline()):
            raise SystemExit(greeting.decode())
        sent, memory = send(args.rate, args.seconds, args.bundle, tap.pid)
        tap.send_signal(signal.SIGINT)
        usage = os.wait4(tap.pid, 0)[2]
        output.seek(0)
        # Every answer changes a table, so there are millions of other events.
        wanted = (b'"packets-dropped"', b'"summary"')
        events = [json.loads(line) for line in output if any(word in line for word in wanted)]
    print(f"sent       {sent} messages, {sent / args.seconds:.0f} a second")
    print(f"analysed   {events[-1]['capture']['messages']}")
    print(f"dropped    {sum(e['count'] for e in events if e['event'] == 'packets-dropped')}")
    print(f"processor  {usage.ru_utime + usage.ru_stime:.1f} s")
    print(f"MiB, each second  {memory}")
    print(f"load average      {os.getloadavg()[0]:.1f} on {os.cpu_count()} processors")


if __name__ == "__main__":
    main()
