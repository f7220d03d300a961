#!/usr/bin/env python3
"""Measures how often one slip draws more than one error.

Each trial deletes one random token of a correct program, and runs `l3 check`. Trials that leave the
program correct do not count.
"""

import argparse
import collections
import pathlib
import random
import re
import subprocess
import tempfile

LANGUAGES = {".l3": "L3", ".l4": "C0", ".c0": "C0", ".c1": "C0", ".prev": "PREV", ".tinyc": "TinyC"}
COMMENTS = {
    "L3": r"#.*|//.*|/\*[\s\S]*?\*/",
    "C0": r"//(?!@).*|/\*(?!@)[\s\S]*?\*/",
    "PREV": r"#.*",
    "TinyC": r"//.*|/\*[\s\S]*?\*/",
}
TOKEN = r"""//@|/\*@|@\*/|"(?:\\.|[^"\n])*"|'\\?.'|\\?\w+|->|\+\+|--|&&|\|\||\^\^|\*[=!]=|\*[-+]|(?:<<|>>|[-+*/%&|^<>=!])=?|\S"""
MAX_BYTES = 20_000


def errors(l3, path):
    command = [l3, "check", "-w", "--message-format", "short", path]
    return subprocess.run(command, capture_output=True, text=True, errors="replace").stderr.splitlines()


def tokens(text, language):
    matches = re.finditer(f"(?P<comment>{COMMENTS[language]})|{TOKEN}", text)
    return [match for match in matches if not match["comment"]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=pathlib.Path, help="where the programs are")
    parser.add_argument("--l3", default="target/release/l3")
    parser.add_argument("--programs", type=int, default=100, help="for each language")
    parser.add_argument("--trials", type=int, default=10, help="for each program")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--show", action="store_true", help="print each trial with a follow-on error")
    options = parser.parse_args()

    programs = collections.defaultdict(list)
    for path in sorted(path for folder in options.folders for path in folder.rglob("*")):
        if path.suffix in LANGUAGES and path.stat().st_size <= MAX_BYTES:
            text = path.read_text(errors="replace")
            is_course_l3 = path.suffix == ".l3" and text.startswith("//test")
            programs["C0" if is_course_l3 else LANGUAGES[path.suffix]].append((path, text))

    with tempfile.TemporaryDirectory() as scratch:
        for language, candidates in sorted(programs.items()):
            dice = random.Random(options.seed)
            dice.shuffle(candidates)
            tried = wrong = followed = 0
            for path, text in candidates:
                copy = pathlib.Path(scratch, path.name)
                copy.write_text(text)
                if errors(options.l3, copy):
                    continue
                for token in dice.choices(tokens(text, language), k=options.trials):
                    copy.write_text(text[: token.start()] + " " + text[token.end() :])
                    found = errors(options.l3, copy)
                    wrong += len(found) > 0
                    followed += len(found) > 1
                    if options.show and len(found) > 1:
                        before = text[: token.start()].split("\n")
                        after = text[token.end() :].split("\n")[0]
                        print(f"{path}:{len(before)}: {before[-1].lstrip()}«{token[0]}»{after}")
                        print(*(f"    {line.split(':', 2)[-1]}" for line in found[:3]), sep="\n")
                tried += 1
                if tried == options.programs:
                    break
            print(f"{language}: {followed} of {wrong} trials in {tried} programs, {followed / max(wrong, 1):.1%}")


if __name__ == "__main__":
    main()
