"""SNDlib's networks, in its native format and as XML. The demands are not read."""

import re

from scap_cli.errors import InputError, InputNote, warn
from scap_cli.io.cells import read_number
from scap_cli.io.memory import shown
from scap_cli.io.networks.formats.listing import ENDS, Listing, NetworkText, Record, tabulate
from scap_cli.io.networks.formats.xml_reader import XmlReader, is_xml

_NODE = re.compile(r"(?P<id>[^\s(]+)(?:\s*\(\s*(?P<longitude>\S+)\s+(?P<latitude>[^\s)]+)\s*\))?")
_LINK = re.compile(
    r"[^\s(]+\s*\(\s*(?P<source>\S+)\s+(?P<target>[^\s)]+)\s*\)"
    r"(?:\s+(?P<capacity>\S+)\s+\S+\s+(?P<routing_cost>\S+))?.*"
)
_USUAL_UNIT = "MBITPERSEC"
_SECTIONS = {"NODES": (_NODE, "name ( longitude latitude )"), "LINKS": (_LINK, "id ( node node )")}


def read_native(source: NetworkText) -> Listing | None:
    if not re.match(r"\?SNDlib|(?:META|NODES)\s*\($", source.first_data_line):
        return None
    found: dict[str, list[Record]] = {name: [] for name in _SECTIONS}
    section = ""
    for line in source.data_lines:
        line = line._replace(text=line.text.partition("#")[0].rstrip())
        if not section and line.text.endswith("(") and line.text[:-1].rstrip() in _SECTIONS:
            section = line.text[:-1].rstrip()
        elif line.text == ")":
            section = ""
        elif section:
            fields = source.match_line(line, *_SECTIONS[section]).groupdict("")
            found[section].append(Record(line.number, fields))
    if section:
        message = f"the section {section} is never closed. Fetch the whole file again."
        raise InputError(message, shown(source.file.path))
    unit = re.search(r"(?m)^[^#\n]*\bunit\s*=\s*(\w+)", source.head)
    return _listing(source, found["NODES"], found["LINKS"], unit[1] if unit else "")


class _Reader(XmlReader):
    def __init__(self, source: NetworkText) -> None:
        super().__init__(source)
        self.found: dict[str, list[Record]] = {"node": [], "link": []}
        self._fields = {"source": "source", "target": "target", "routingCost": "routing_cost"}
        self._record: Record | None = None
        self.unit = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "nodes" and attributes.get("coordinatesType") != "pixel":
            self._fields |= {"x": "longitude", "y": "latitude"}
        elif tag in self.found and self.opened[-2][0] == f"{tag}s":
            self._record = Record(self.line, {"id": attributes.get("id", "")})
            self.found[tag].append(self._record)

    def end(self, tag: str, attributes: dict[str, str], text: str) -> None:
        if tag in self.found:
            self._record = None
        elif self._record and tag in self._fields:
            self._record.attributes[self._fields[tag]] = text
        elif self._record and tag == "capacity" and self.opened[-1][0] == "preInstalledModule":
            self._record.attributes[tag] = text
        elif tag == "unit" and self.opened[-1][0] == "meta":
            self.unit = text


def read_xml(source: NetworkText) -> Listing | None:
    if not is_xml(source) or not re.search(r"<(?:\w+:)?networkStructure\b", source.head):
        return None
    (reader := _Reader(source)).parse()
    return _listing(source, reader.found["node"], reader.found["link"], reader.unit)


def _listing(source: NetworkText, nodes: list[Record], links: list[Record], unit: str) -> Listing:
    """An installed capacity of 0 means that nothing is installed yet, and sets no limit."""
    suffix = (unit.strip().upper() or _USUAL_UNIT).replace("BITPERSEC", "bps")
    for _, fields in links:
        if read_number(installed := fields.pop("capacity", "").strip(), "point"):
            fields["capacity"] = f"{installed} {suffix}"
    if not unit and any("capacity" in fields for _, fields in links):
        message = "the file names no unit, so its capacities are taken as Mbit/s."
        warn(message, shown(source.file.path), InputNote)
    return Listing(tabulate(source.file, links, ENDS), tabulate(source.file, nodes, ["id"]))
