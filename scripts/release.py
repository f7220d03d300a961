#!/usr/bin/env python3
"""Pack a release archive: the binary and its links, licence notices, completions, the man page, docs and examples.

The binary is linked statically, so that it needs no C library where it runs.
The script prints the archive's path. The same commit and binary give the same bytes.
"""

import argparse
import gzip
import json
import os
import re
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
COMPLETIONS = {
    "bash": "share/bash-completion/completions/l3",
    "zsh": "share/zsh/site-functions/_l3",
    "fish": "share/fish/vendor_completions.d/l3.fish",
}
ALIASES = ("cc0", "coin")  # The other names that the binary answers to.
NOTICE_NAMES = ("LICENSE", "LICENCE", "COPYING", "NOTICE", "UNLICENSE")
GLIBC_NOTICE = (
    "The GNU C Library, which is linked into the binary: LGPL-2.1-or-later (https://www.gnu.org/software/libc/). "
    "To use another version of it, build l3 from its source"
)
GLIBC_LICENCES = (Path("/usr/share/common-licenses/LGPL-2.1"), Path("/usr/share/doc/libc6/copyright"))
Package = dict[str, Any]


def output(*command: str | Path) -> bytes:
    return subprocess.check_output(command, cwd=ROOT)


def build_static(host: str, target: Path) -> Path:
    """Naming the host as a target keeps the flag away from build scripts and macros, which cannot be static."""
    flags = f"{os.environ.get('RUSTFLAGS', '')} -C target-feature=+crt-static".strip()
    command = ["cargo", "build", "--locked", "--release", "--target", host]
    subprocess.check_call(command, cwd=ROOT, env={**os.environ, "RUSTFLAGS": flags})
    return target / host / "release/l3"


def linked_crates(packages: list[Package]) -> list[Package]:
    """The crates whose code is in the binary, other than our own."""
    tree = output("cargo", "tree", "--locked", "-p", "l3", "-e", "normal,no-proc-macro", "--prefix", "none").decode()
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    return [each for each in packages if each["source"] and (each["name"], f"v{each['version']}") in linked]


def crate_notices(crate: Package) -> dict[str, bytes]:
    """A crate's licence files, by name. If it has none, the MIT text under the copyright lines of its source."""
    folder = Path(crate["manifest_path"]).parent
    files = [path for path in folder.iterdir() if path.is_file() and path.name.upper().startswith(NOTICE_NAMES)]
    if files:
        return {path.name: path.read_bytes() for path in files}
    if "MIT" not in crate["license"].split(" OR "):
        sys.exit(f"error: {crate['name']} ships no licence file, and is not under the MIT licence")
    holders = re.findall(r"^//\W*(Copyright .*)", (folder / "src/lib.rs").read_text(), re.MULTILINE)
    ours = (ROOT / "LICENSE").read_text()
    lines = holders or [f"Copyright (c) the authors of {crate['name']}"]
    return {"LICENSE": "\n".join([*lines, "", ours[ours.index("Permission is hereby") :]]).encode()}


def notices(packages: list[Package]) -> Iterator[tuple[str, bytes]]:
    holder = next(each for each in packages if each["name"] == "bdwgc-alloc-sys")
    yield "licences/boehm-gc/LICENSE", (Path(holder["manifest_path"]).parent / "vendor/bdwgc/LICENSE").read_bytes()
    index = ["The Boehm-Demers-Weiser collector, which is also part of every program that allocates: see boehm-gc/"]
    holder = next(each for each in packages if each["name"] == "stb_image")
    decoder = (Path(holder["manifest_path"]).parent / "src/stb_image.c").read_bytes()
    yield "licences/stb_image/LICENSE", decoder.split(b"ALTERNATIVE A - ")[1].split(b"-----")[0]
    index.append("stb_image, which is also part of every C0 program that calls image_load: see stb_image/")
    index.append(GLIBC_NOTICE)
    for path in GLIBC_LICENCES:
        if path.is_file():
            yield f"licences/glibc/{path.name}", path.read_bytes()
    for crate in linked_crates(packages):
        name = f"{crate['name']}-{crate['version']}"
        index.append(f"{name}: {crate['license']} ({crate['repository']})")
        for file, text in crate_notices(crate).items():
            yield f"licences/{name}/{file}", text
    yield "licences/INDEX", "".join(f"{line}\n" for line in index).encode()


def contents(binary: Path, packages: list[Package]) -> Iterator[tuple[str, bytes]]:
    yield "bin/l3", binary.read_bytes()
    yield "share/man/man1/l3.1", output(binary, "man")
    for shell, path in COMPLETIONS.items():
        yield path, output(binary, "completions", shell)
    for path in [ROOT / "README.md", ROOT / "LICENSE", *(ROOT / "docs").rglob("*"), *(ROOT / "examples").rglob("*")]:
        if path.is_file():
            yield path.relative_to(ROOT).as_posix(), path.read_bytes()
    yield from notices(packages)


def pack(folder: str, files: dict[str, bytes], time: int) -> bytes:
    packed = BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for path, data in sorted(files.items()):
            entry = tarfile.TarInfo(f"{folder}/{path}")
            entry.size, entry.mtime, entry.mode = len(data), time, 0o755 if path.startswith("bin/") else 0o644
            archive.addfile(entry, BytesIO(data))
        for alias in ALIASES:
            link = tarfile.TarInfo(f"{folder}/bin/{alias}")
            link.type, link.linkname, link.mtime, link.mode = tarfile.SYMTYPE, "l3", time, 0o777
            archive.addfile(link)
    return gzip.compress(packed.getvalue(), mtime=0)


def commit_time() -> int:
    log = subprocess.run(["git", "log", "-1", "--format=%ct"], cwd=ROOT, capture_output=True)
    return int(os.environ.get("SOURCE_DATE_EPOCH") or log.stdout or 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, help="pack this l3 rather than build one")
    parser.add_argument("--out", type=Path, help="the folder for the archive (default: target/dist)")
    parser.add_argument("--no-extension", action="store_true", help="leave out the VS Code extension, which needs npm")
    options = parser.parse_args()
    metadata = json.loads(output("cargo", "metadata", "--locked", "--format-version=1"))
    packages, target = metadata["packages"], Path(metadata["target_directory"])
    host = output("rustc", "--print", "host-tuple").decode().strip()
    binary = (options.binary or build_static(host, target)).resolve()
    version = next(each["version"] for each in packages if each["name"] == "l3")
    name = f"l3-{version}-{host}"
    files = dict(contents(binary, packages))
    if not options.no_extension:
        files["share/l3.vsix"] = output(ROOT / "scripts/pack_extension.py", "/dev/stdout")
    packed = pack(name, files, commit_time())
    archive = (options.out or target / "dist") / f"{name}.tar.gz"
    archive.parent.mkdir(parents=True, exist_ok=True)
    unfinished = archive.with_suffix(".unfinished")
    unfinished.write_bytes(packed)
    unfinished.replace(archive)
    print(archive)


if __name__ == "__main__":
    try:
        main()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
