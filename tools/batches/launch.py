"""Runs the compiler on a batch. If that fails, it compiles the batch's files one by one and joins their objects.

So a clash between two files costs time but never fails a build, and errors are those that each file has alone.

usage: launch.py LINKER COMPILER ARGUMENT...
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from assign import members


def compile_apart(linker: str, command: list[str], sources: list[Path], folder: Path) -> int:
    source_at, object_at, rules_at = (command.index(option) + 1 for option in ("-c", "-o", "-MF"))
    objects = [str(folder / f"{index}.o") for index in range(len(sources))]
    rules = ""
    for source, target in zip(sources, objects):
        changes = {source_at: str(source), object_at: target}
        if status := subprocess.call([changes.get(index, word) for index, word in enumerate(command)]):
            return status
        rules += Path(command[rules_at]).read_text(encoding="utf-8")
    Path(command[rules_at]).write_text(rules, encoding="utf-8")
    return subprocess.call([linker, "-r", "-o", command[object_at], *objects])


def main() -> int:
    linker, *command = sys.argv[1:]
    sources = members(Path(command[command.index("-c") + 1]))
    if len(sources) == 1:
        return subprocess.call(command)
    batched = subprocess.run(command, stderr=subprocess.PIPE, text=True, errors="replace", check=False)
    if batched.returncode == 0:
        sys.stderr.write(batched.stderr)
        return 0
    with tempfile.TemporaryDirectory() as folder:
        status = compile_apart(linker, command, sources, Path(folder))
    if status == 0:
        clash = next((line for line in batched.stderr.splitlines() if "error" in line), "")
        print(f"pumice: a batch was compiled file by file, which is slower, because of {clash}", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
