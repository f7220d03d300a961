#!/usr/bin/env python3
"""Pack the VS Code extension as a .vsix. It needs npm, which fetches the locked version of the protocol's client."""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from io import BytesIO
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MANIFEST = """\
<?xml version="1.0" encoding="utf-8"?>
<PackageManifest Version="2.0.0" xmlns="http://schemas.microsoft.com/developer/vsx-schema/2011">
  <Metadata>
    <Identity Language="en-US" Id="{name}" Version="{version}" Publisher="{publisher}"/>
    <DisplayName>{displayName}</DisplayName>
  </Metadata>
  <Installation><InstallationTarget Id="Microsoft.VisualStudio.Code"/></Installation>
  <Assets><Asset Type="Microsoft.VisualStudio.Code.Manifest" Path="extension/package.json" Addressable="true"/></Assets>
</PackageManifest>
"""
CONTENT_TYPES = """\
<?xml version="1.0" encoding="utf-8"?>
<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
  <Default Extension=".js" ContentType="application/javascript"/>
  <Default Extension=".json" ContentType="application/json"/>
  <Default Extension=".vsixmanifest" ContentType="text/xml"/>
</Types>
"""


def vsix() -> bytes:
    """The same sources give the same bytes."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "extension")
        shutil.copytree(ROOT / "editors/vscode", folder)
        shutil.copy(ROOT / "LICENSE", folder)
        subprocess.run(["npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund"], cwd=folder, stdout=sys.stderr, check=True)
        files = {
            "extension.vsixmanifest": MANIFEST.format(**json.loads((folder / "package.json").read_text())).encode(),
            "[Content_Types].xml": CONTENT_TYPES.encode(),
        }
        for path in folder.rglob("*"):
            if path.is_file() and not path.is_symlink() and not path.name.endswith((".d.ts", "package-lock.json")):
                files[path.relative_to(scratch).as_posix()] = path.read_bytes()
    packed = BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in sorted(files.items()):
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="such as l3.vsix")
    try:
        parser.parse_args().output.write_bytes(vsix())
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
