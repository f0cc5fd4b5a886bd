"""Time the report of a saved run in fresh processes, with matplotlib's import.

python benchmarks/report.py OUTPUT_FOLDER_OF_A_RUN [--repeats 5]
"""

import argparse
import statistics
import subprocess
import sys

JOB = """
import sys, time
import lnctm_geo as lg
result = lg.load_result(sys.argv[1])
start_s = time.process_time()
size = len(lg.to_report(result).html.encode())
print(time.process_time() - start_s, size)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    command = [sys.executable, "-c", JOB, options.result]
    runs = [subprocess.check_output(command, text=True).split() for _ in range(options.repeats)]
    cpu_s = statistics.median(float(seconds) for seconds, _ in runs)
    print(f"report: {cpu_s:.2f} s of CPU, {int(runs[0][1]) / 1000:.0f} kB")


if __name__ == "__main__":
    main()
