"""The members of an `.xlsx` archive, and how its cells are named."""

import io
import posixpath
import zipfile
from collections.abc import Iterator, Mapping
from xml.etree import ElementTree

WORKBOOK = "xl/workbook.xml"


def sheet_members(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """The name of each sheet, and the member that holds its cells."""
    members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    relations = xml_root(archive, members["xl/_rels/workbook.xml.rels"])
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    for sheet in xml_root(archive, WORKBOOK).iterfind("{*}sheets/{*}sheet"):
        relation = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        target = targets.get(relation, "").lower()
        # Writers differ on whether a target starts at the archive's root or at `xl`.
        path = posixpath.join("/xl", target).lstrip("/")
        if member := members.get(path) or members.get(target):
            yield sheet.get("name", ""), member


def xml_root(archive: zipfile.ZipFile, member: str) -> ElementTree.Element:
    return ElementTree.fromstring(archive.read(member))


def with_members(archive: zipfile.ZipFile, replaced: Mapping[str, bytes]) -> bytes:
    """A copy of the archive, in which the `replaced` members have that content."""
    with zipfile.ZipFile(raw := io.BytesIO(), "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, replaced[name] if name in replaced else archive.read(name))
    return raw.getvalue()


def column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def cell_name(row: int, column: int) -> str:
    """Such as AA7, from numbers that count from 1."""
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"
