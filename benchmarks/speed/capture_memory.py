"""Peak memory of `rsu decode` against the size of its input: python -m benchmarks.speed.capture_memory

Most of each input is large packets or comment lines that are skipped, which keeps the run short.
"""

import os
import struct
import subprocess
import sys

from benchmarks.markdown import table

CAM = bytes.fromhex("0202000000070388005a946f600e612ed01ffffffc23b7743e00384fc1f47e02c9ea8337feebfff600")
_COMMON = struct.pack(">BBxxHxx", 0x20, 0x50, 4 + len(CAM))
ETHERNET_FRAME = bytes(12) + b"\x89\x47\x11\x00\x1a\x01" + _COMMON + bytes(28) + b"\x07\xd1\0\0" + CAM
FILLER = 50_000
RUNS = {"pcap": ((10, 1000), (1000, 100_000)), "hex": ((10, 3000), (1000, 300_000))}  # Megabytes, messages.


def packet(data):
    return struct.pack("<4I", 1_767_225_600, 0, len(data), len(data)) + data


def chunks(form, megabytes, messages):
    if form == "pcap":
        yield struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 2**18, 1)
        message, filler = packet(ETHERNET_FRAME), packet(bytes(FILLER))
    else:
        message, filler = CAM.hex().encode() + b"\n", b"#" * FILLER + b"\n"
    count = megabytes * 10**6 // FILLER
    for _ in range(count):
        yield filler + message * (messages // count)


def peak_megabytes(form, megabytes, messages):
    command = [sys.executable, "-m", "rsu_service", "decode", "/dev/stdin"]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
    with process.stdin as pipe:
        pipe.writelines(chunks(form, megabytes, messages))
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"error: rsu decode failed on the {form} input")
    return usage.ru_maxrss / 1024


def main():
    rows = [
        [form, f"{megabytes:,} MB", f"{messages:,}", f"{peak_megabytes(form, megabytes, messages):.0f} MB"]
        for form, runs in RUNS.items()
        for megabytes, messages in runs
    ]
    print(table(["Input", "Size", "Messages", "Peak memory"], rows))


if __name__ == "__main__":
    main()
