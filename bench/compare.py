#!/usr/bin/env python3
"""Time `l3` beside its peers, in one run, and print ratios (l3 / peer; lower is better).

    compare.py run [NAME...]    the speed and peak memory of each program in fixtures/bench, or of those named
    compare.py build            the time from source to executable

The peers of `run` are gcc and clang at -O3; `best` is the faster of them on each program. In a mean a ratio counts as
at least 0.25, so that no one program decides.
"""

import argparse
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
PROGRAMS = HERE.parent / "fixtures" / "bench"
LANGUAGES = {".l3": "L3", ".c0": "C0", ".prev": "PREV"}
TARGETS = {"i386": ["-m32", "-msse2"], "x86-64": []}
C_FLAGS = ["-w", "-fwrapv", "-fno-pie", "-static"]
C_LIBRARIES = ["-lgc", "-lpthread"]
# Each peer's compiler, and whether its twin keeps the language's checks.
PEERS = {"gcc": ("gcc", True), "clang": ("clang", True), "unchecked": ("gcc", False)}
COLUMNS = ["gcc", "clang", "best", "unchecked"]
LEAST_RATIO = 0.25
Command = list[str | Path]


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def twin(program: Path, scratch: Path, checked: bool = True) -> Command:
    """The arguments that make a C compiler read a program's twin. An L3 program's is generated."""
    if program.suffix != ".l3":
        return [f"-DCHECKED={checked:d}", "-I", HERE, program.with_suffix(".c")]
    path = scratch / "twin.c"
    path.write_bytes(subprocess.check_output([HERE / "twin.py", *([] if checked else ["--unchecked"]), program]))
    return [path]


def expected_output(program: Path) -> bytes:
    if program.suffix == ".c0":
        return program.read_bytes().split()[2] + b"\n"  # The first line is `//test return N`.
    return program.with_suffix(".out").read_bytes()


def measure(executable: Path, program: Path) -> Usage:
    stdin = program.with_suffix(".in")
    command = [executable.with_name("measure"), executable]
    run = subprocess.run(command, input=stdin.read_bytes() if stdin.exists() else b"", capture_output=True)
    if run.returncode or run.stdout != expected_output(program):
        sys.exit(f"{program.name}: wrong result from {executable.name}: {run.stdout[:200]!r} {run.stderr[:200]!r}")
    seconds, kilobytes = map(float, run.stderr.split())
    return Usage(seconds, kilobytes / 1024)


def compare_program(options: argparse.Namespace, program: Path, scratch: Path) -> dict[str, float]:
    """Print the program's row, and give its ratio to each peer. The runs are interleaved, in a random order."""
    subprocess.run([options.l3, "build", "-w", "--target", options.target, program, "-o", scratch / "l3"], check=True)
    for peer, (compiler, checked) in PEERS.items():
        flags = ["-O3", *TARGETS[options.target], *C_FLAGS]
        command = [compiler, *flags, *twin(program, scratch, checked), *C_LIBRARIES, "-o", scratch / peer]
        subprocess.run(command, check=True, capture_output=True)
    orders = [random.sample(["l3", *PEERS], 1 + len(PEERS)) for _ in range(options.rounds)]
    samples = [{name: measure(scratch / name, program) for name in order} for order in orders]
    seconds = statistics.median(sample["l3"].seconds for sample in samples)
    ratios = {peer: statistics.median(each["l3"].seconds / each[peer].seconds for each in samples) for peer in PEERS}
    ratios["best"] = max(ratios["gcc"], ratios["clang"])
    peaks = [max(sample[name].megabytes for sample in samples) for name in ("l3", "gcc")]
    cells = [f"{seconds:.3f}", *(f"{ratios[column]:.2f}" for column in COLUMNS), *(f"{peak:.1f}" for peak in peaks)]
    print_row(program.name, cells)
    return ratios


def print_row(title: str, cells: list[str]) -> None:
    print(f"{title:18}" + "".join(f"{cell:>11}" for cell in cells), flush=True)


def print_summary(title: str, summarise: Callable[[list[float]], float], rows: list[dict[str, float]]) -> None:
    figures = [summarise([max(row[column], LEAST_RATIO) for row in rows]) for column in COLUMNS]
    print_row(title, ["", *(f"{figure:.2f}" for figure in figures)])


def compare_runs(options: argparse.Namespace, programs: list[Path], scratch: Path) -> None:
    subprocess.run(["gcc", "-O2", HERE / "measure.c", "-o", scratch / "measure"], check=True)
    print_row("program", ["l3 s", *(f"/{column}" for column in COLUMNS), "l3 MB", "gcc MB"])
    rows = {program: compare_program(options, program, scratch) for program in programs}
    for suffix, language in LANGUAGES.items():
        group = [rows[program] for program in programs if program.suffix == suffix]
        if group:
            print_summary(f"geomean, {language}", statistics.geometric_mean, group)
    for title, summarise in [("geomean", statistics.geometric_mean), ("median", statistics.median), ("worst", max)]:
        print_summary(title, summarise, list(rows.values()))


def wall_seconds(command: Command, rounds: int) -> float:
    samples: list[float] = []
    while len(samples) < rounds and sum(samples) < 5:
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        samples.append(time.perf_counter() - start)
    return statistics.median(samples)


def compare_builds(l3: str, seed: int, rounds: int, scratch: Path) -> None:
    def generated(lines: int, *flags: str) -> Path:
        path = scratch / f"big{lines}{''.join(flags)}.l3"
        path.write_bytes(subprocess.check_output([HERE / "big.py", str(lines), "--seed", str(seed), *flags]))
        return path

    def ours(program: Path, level: str) -> float:
        return wall_seconds([l3, "build", level, program, "-o", scratch / "out"], rounds)

    def theirs(program: Path, *compiler: str) -> float:
        return wall_seconds([*compiler, *twin(program, scratch), *C_LIBRARIES, "-o", scratch / "out"], rounds)

    small, large = PROGRAMS / "queens.l3", generated(10_000)
    long, short = generated(20_000, "--one-function"), generated(2_000, "--one-function")
    figures = {
        "small_O2/tcc": ours(small, "-O2") / theirs(small, "i386-tcc", "-w"),
        "large_O0/tcc": ours(large, "-O0") / theirs(large, "i386-tcc", "-w"),
        "large_O2/gcc": ours(large, "-O2") / theirs(large, "gcc", "-O2", "-m32", *C_FLAGS),
        "x10_lines": ours(generated(100_000), "-O2") / ours(large, "-O2"),
        "x10_function": ours(long, "-O2") / ours(short, "-O2"),
    }
    print(" ".join(f"{name}={ratio:.3f}" for name, ratio in figures.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["run", "build"])
    parser.add_argument("names", nargs="*", metavar="NAME", help="a program's stem, or an extension such as .c0")
    parser.add_argument("--folder", type=Path, default=PROGRAMS, help="of the programs")
    parser.add_argument("--l3", default=HERE.parent / "target/release/l3")
    parser.add_argument("--target", default="i386", choices=TARGETS, help="for `run`")
    parser.add_argument("--rounds", type=int, default=9, help="runs of each; the median counts")
    parser.add_argument("--seed", type=int, default=1, help="of the generated programs")
    options = parser.parse_intermixed_args()
    programs = [path for suffix in LANGUAGES for path in sorted(options.folder.glob(f"*{suffix}"))]
    programs = [path for path in programs if not options.names or {path.stem, path.suffix} & set(options.names)]
    if not programs:
        parser.error(f"no such program in {options.folder}")
    with tempfile.TemporaryDirectory() as scratch:
        if options.what == "run":
            compare_runs(options, programs, Path(scratch))
        else:
            compare_builds(options.l3, options.seed, options.rounds, Path(scratch))


if __name__ == "__main__":
    main()
