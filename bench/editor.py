#!/usr/bin/env python3
"""Measures the time from an edit to its errors in `l3 lsp`, beside `l3 check` on the same text.

The edits take turns to break and to mend one line of a large L3 program. Each is timed once as a
change of a range, and once as a whole new text, which is what the simplest editors send.
"""

import argparse
import json
import pathlib
import statistics
import subprocess
import sys
import tempfile
import time


class Server:
    def __init__(self, l3):
        self.process = subprocess.Popen([l3, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def exchange(self, method, params, **id):
        """Sends a message. Gives the next one that comes, and the seconds until then."""
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **id}).encode()
        start = time.perf_counter()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()
        length = int(self.process.stdout.readline().split(b":")[1])
        self.process.stdout.readline()
        reply = self.process.stdout.read(length)
        seconds = time.perf_counter() - start
        return json.loads(reply), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--l3", default="target/release/l3")
    parser.add_argument("--lines", default="10000")
    parser.add_argument("--edits", type=int, default=40)
    options = parser.parse_args()
    generator = pathlib.Path(__file__).with_name("big.py")
    lines = subprocess.check_output([sys.executable, generator, options.lines], text=True).split("\n")
    line = max(number for number, text in enumerate(lines) if "return" in text)
    original = lines[line]

    times = {"l3 check": [], "edit of a range": [], "edit of the whole": [], "first hover after": []}
    with tempfile.TemporaryDirectory() as scratch:
        path = pathlib.Path(scratch, "big.l3")
        document = {"uri": path.as_uri(), "version": 0}
        server = Server(options.l3)
        server.exchange("initialize", {"capabilities": {}}, id=0)
        server.exchange("textDocument/didOpen", {"textDocument": {**document, "languageId": "l3", "text": "\n".join(lines)}})
        for edit in range(options.edits):
            is_broken = edit % 2 == 0
            lines[line] = "missing = 1; " * is_broken + original
            text = "\n".join(lines)
            path.write_text(text)
            start = time.perf_counter()
            status = subprocess.run([options.l3, "check", path], capture_output=True).returncode
            times["l3 check"].append(time.perf_counter() - start)
            assert status == is_broken

            place = {"line": line, "character": 0}
            whole_line = {"start": place, "end": {"line": line + 1, "character": 0}}
            changes = {"edit of a range": {"range": whole_line, "text": lines[line] + "\n"}, "edit of the whole": {"text": text}}
            for name, change in changes.items():
                document["version"] += 1
                reply, seconds = server.exchange("textDocument/didChange", {"textDocument": document, "contentChanges": [change]})
                assert any(found["severity"] == 1 for found in reply["params"]["diagnostics"]) == is_broken
                times[name].append(seconds)
            times["first hover after"].append(server.exchange("textDocument/hover", {"textDocument": document, "position": place}, id=1)[1])
        server.process.stdin.close()
        server.process.wait()

    print(f"{len(lines)} lines, the median of {options.edits} edits")
    for name, seconds in times.items():
        median = statistics.median(seconds)
        print(f"{name:18} {median * 1000:7.1f} ms {median / statistics.median(times['l3 check']):5.2f} times")


if __name__ == "__main__":
    main()
