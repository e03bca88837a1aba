"""How long the command line takes from start to exit, with a warm compile cache."""

import statistics
import subprocess
import sys
import time

COMMANDS = ["--help", "solve jobshop brandimarte/mk10 --method mwkr"]


def seconds(command: str) -> float:
    began = time.perf_counter()
    arguments = [sys.executable, "-m", "dispatchgym", *command.split()]
    subprocess.run(arguments, check=True, capture_output=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    for command in COMMANDS:
        seconds(command)
        median = statistics.median(seconds(command) for _ in range(5))
        print(f"{median:5.2f} s  dispatchgym {command}")
