"""Runs clang-tidy on the named files, in batches.

A batch is the text of its files one after another, since some checks look only at the main file. A batch with any
finding or error is checked again file by file, and only that verdict counts.

usage: tidy.py BUILD_DIR SOURCE...
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from assign import ROOT, batch_numbers, members

Flags = tuple[str, ...]

# Generated code lies in the build tree, outside the filter. The layers' headers are reached through links.
OPTIONS = ("--quiet", f"--config-file={ROOT}/.clang-tidy",
           f"--header-filter=^{re.escape(str(ROOT))}/(src|icd|include|tests|examples)/|/layers/")
# A change to a macro makes readability-duplicate-include forget the includes before it.
SEPARATOR = "#define PUMICE_NEXT_FILE\n#undef PUMICE_NEXT_FILE\n"


def flags_by_source(build: Path) -> dict[Path, Flags]:
    found = {}
    for entry in json.loads((build / "compile_commands.json").read_text(encoding="utf-8")):
        words = shlex.split(entry["command"])
        # Warnings are the compiler's job. Without what only shapes its output, more files have equal flags.
        flags = tuple(word for word in words[1:words.index("-o")] if not word.startswith(("-W", "-O")))
        for source in members(Path(entry["file"])):
            found[source.resolve()] = flags
    return found


def findings(source: Path, flags: Flags) -> str:
    result = subprocess.run(["clang-tidy", *OPTIONS, str(source), "--", *flags], stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, text=True, errors="replace", check=False)
    return "" if result.returncode == 0 else result.stdout or f"{source}: clang-tidy failed\n"


def findings_in_batch(sources: list[Path], flags: Flags) -> str:
    if len(sources) > 1:
        with tempfile.TemporaryDirectory() as folder:
            joined = Path(folder) / "batch.cpp"
            joined.write_text(SEPARATOR.join(source.read_text(encoding="utf-8") for source in sources), "utf-8")
            beside = tuple(f"-iquote{parent}" for parent in sorted({source.parent for source in sources}))
            batched = findings(joined, flags + beside)
        if not batched:
            return ""
        cause = next((line for line in batched.splitlines() if "error:" in line), "")
        print(f"pumice: a batch is checked file by file, because of {cause}", file=sys.stderr)
    return "".join(findings(source, flags) for source in sources)


def main() -> int:
    known = flags_by_source(Path(sys.argv[1]))
    alike: dict[Flags, list[Path]] = defaultdict(list)
    for name in sys.argv[2:]:
        source = Path(name).resolve()
        if source not in known:
            sys.exit(f"pumice: {name} is in no target of {sys.argv[1]}")
        alike[known[source]].append(source)
    batches: dict[tuple[Flags, int], list[Path]] = defaultdict(list)
    for flags, sources in alike.items():
        for source, number in zip(sources, batch_numbers(sources)):
            batches[flags, number].append(source)
    largest_first = sorted(batches, key=lambda key: -len(batches[key]))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        text = "".join(pool.map(lambda key: findings_in_batch(batches[key], key[0]), largest_first))
    sys.stdout.write(text)
    return 1 if text else 0


if __name__ == "__main__":
    sys.exit(main())
