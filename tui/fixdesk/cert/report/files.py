"""Writing report.html, setup.html, report.json, junit.xml and messages.log."""

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fixdesk.cert.from_log.attempts import mark
from fixdesk.cert.judge.results import Verdict
from fixdesk.cert.report.document import document
from fixdesk.cert.report.evidence import Evidence
from fixdesk.cert.report.setup_sheet import setup_sheet
from fixdesk.errors import InputError
from fixdesk.text import printable

_CONTROL_BUT_SOH = re.compile(rb"[\x00\x02-\x1f\x7f]")
_NOT_IN_XML = re.compile(r"[\ufffe\uffff]")


def prepare_folder(folder: Path) -> None:
    """Called before a run too, so that a wrong path does not show only at its end."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None


def write_report(evidence: Evidence, folder: Path) -> Path:
    """Returns the page's path."""
    data = document(evidence)
    contents = {
        "report.json": json.dumps(data, indent=2).encode(),
        "report.html": _page("report", data),
        "junit.xml": _junit(data),
        "messages.log": _message_log(evidence),
    }
    _write(folder, contents)
    write_setup_sheet(evidence, folder)
    return folder / "report.html"


def write_setup_sheet(evidence: Evidence, folder: Path) -> Path:
    _write(folder, {"setup.html": _page("setup", setup_sheet(evidence))})
    return folder / "setup.html"


def _write(folder: Path, contents: dict[str, bytes]) -> None:
    prepare_folder(folder)
    try:
        for name, content in contents.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise _unwritable(folder, error) from None


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"{folder}: cannot write a report there: {error.strerror}. Pick another folder."
    )


def _lines_made_printable(text: object) -> object:
    return "\n".join(map(printable, text.split("\n"))) if type(text) is str else text


def _page(name: str, data: dict[str, Any]) -> bytes:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        finalize=_lines_made_printable,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["moment"] = lambda iso: (iso or "")[:23].replace("T", " ").partition("+")[0]
    return environment.get_template(f"{name}.html.jinja").render(data).encode()


def _junit(data: dict[str, Any]) -> bytes:
    def clean(text: str) -> str:
        return _NOT_IN_XML.sub("?", str(_lines_made_printable(text)))

    results = [case["result"] for case in data["cases"]]
    refused = [each for each in data["refused"] if each["asked"]]
    counts = {
        "tests": str(len(results) + len(refused)),
        "failures": str(results.count(Verdict.FAIL)),
        "errors": str(len(refused)),
    }
    root = ElementTree.Element("testsuites", counts)
    name = data["venue"] + (" (practice)" if data["practice"] else "")
    # Jenkins' schema allows this count on a suite only.
    skipped = str(results.count(Verdict.NOT_RUN))
    suite = ElementTree.SubElement(root, "testsuite", counts, skipped=skipped, name=clean(name))
    for case in data["cases"]:
        element = ElementTree.SubElement(suite, "testcase", name=case["id"], classname=clean(name))
        reason = clean(case["reason"] or case["summary"])
        if case["result"] == Verdict.FAIL:
            message = " ".join(reason.split("\n")[:2])
            ElementTree.SubElement(element, "failure", message=message).text = reason
        elif case["result"] == Verdict.NOT_RUN:
            ElementTree.SubElement(element, "skipped").text = reason
        elif case["unchecked"] or case["confirmed"]:
            ElementTree.SubElement(element, "system-out").text = reason
    for case in refused:
        element = ElementTree.SubElement(
            suite, "testcase", name=clean(case["id"]), classname=clean(name)
        )
        ElementTree.SubElement(element, "error", message=clean(case["reason"]))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def _message_log(evidence: Evidence) -> bytes:
    marks: dict[int, list[str]] = defaultdict(list)
    numbered = [pair for attempts in evidence.attempts for pair in enumerate(attempts, 1)]
    for number, result in sorted(numbered, key=lambda pair: pair[1].span):
        if result.scope and not result.guessed:
            marks[result.span[0]].append(printable(mark(result, number, evidence.practice)))
    lines, credentials = [], evidence.credentials()
    for record in evidence.recording.records:
        lines += [line.encode() for line in marks.pop(record.position, [])]
        raw, _ = credentials.hidden(record.raw, record.message)
        # A line break in a venue's text would otherwise let it write lines of its own.
        raw = _CONTROL_BUT_SOH.sub(b" ", raw)
        lines.append(f"{record.at:%Y-%m-%dT%H:%M:%S.%f}Z ".encode() + raw)
    lines += [line.encode() for rest in marks.values() for line in rest]
    return b"".join(line + b"\n" for line in lines)
