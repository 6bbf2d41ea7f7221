"""Prints a batch number for each source file, such that the files of a batch can be compiled as one.

Most of a file's compile time goes to its headers, which a batch reads once. Files whose own names would clash are kept
apart. The sources are formatted, so whatever is declared at namespace scope starts a line.

usage: assign.py SOURCE...
"""

import re
import sys
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# Larger batches save little more, and leave processors idle at the end of a build.
MOST_FILES = 24
INCLUDE = re.compile(r'^#include "(.+)"', re.MULTILINE)
DEFINE_BEFORE_INCLUDE = re.compile(r"^#define.*^#include", re.MULTILINE | re.DOTALL)
PRIVATE_PART = re.compile(r"^namespace \{$.*?^\}  // namespace$", re.MULTILINE | re.DOTALL)
# Each program of a folder may define the same entry point.
ENTRY_POINT = re.compile(r'^extern "C" .*\{$', re.MULTILINE)
DECLARATION = re.compile(r"^(?:(?:class|struct|union|enum class|enum|#define|namespace(?= \w+ =)) "
                         r"(?:alignas\(\w+\) )?(\w+)"
                         r"|(?!template|namespace|static_assert|using \w+::)"
                         r"[\w\[][^(={\n]*?[ *&](\w+)(?: ?[=({]|[;\[]))",
                         re.MULTILINE)


def declared_names(text: str) -> set[str]:
    return {type_name or other_name for type_name, other_name in DECLARATION.findall(text)}


@cache
def names_with_includes(path: Path) -> frozenset[str]:
    """What a file and the project's headers that it includes declare."""
    text = path.read_text(encoding="utf-8")
    names = declared_names(text)
    for header in INCLUDE.findall(text):
        for folder in (ROOT / "src", ROOT / "tests", path.parent):
            if (folder / header).exists() and folder / header != path:
                names |= names_with_includes(folder / header)
    return frozenset(names)


@dataclass
class Batch:
    files: int = 0
    names: set[str] = field(default_factory=set)
    private_names: set[str] = field(default_factory=set)

    def accepts(self, room: int, names: frozenset[str], private_names: set[str]) -> bool:
        return self.files + room <= MOST_FILES and not (names & self.private_names or private_names & self.names)


def batch_numbers(sources: list[Path]) -> list[int]:
    batches = [Batch() for _ in sources]
    numbers = []
    for source in sources:
        text = source.read_text(encoding="utf-8")
        names = names_with_includes(source)
        private_names = declared_names("\n".join(PRIVATE_PART.findall(text) + ENTRY_POINT.findall(text)))
        # A file that configures a header must be the first to include it, and must configure it for no other.
        room = MOST_FILES if DEFINE_BEFORE_INCLUDE.search(text) else 1
        number = next(index for index, batch in enumerate(batches) if batch.accepts(room, names, private_names))
        batches[number].files += room
        batches[number].names |= names
        batches[number].private_names |= private_names
        numbers.append(number)
    return numbers


def members(source: Path) -> list[Path]:
    """The files of a batch that CMake wrote. Any other source stands for itself."""
    if source.parent.name != "Unity":
        return [source]
    return [Path(name) for name in INCLUDE.findall(source.read_text(encoding="utf-8"))]


if __name__ == "__main__":
    print(*batch_numbers([Path(name) for name in sys.argv[1:]]), sep=";", end="")
