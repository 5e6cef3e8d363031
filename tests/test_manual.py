"""The manual leads nowhere that does not exist, and its reference pages leave out nothing that is public."""

import csv
import dataclasses
import os
import re
import tomllib

import pytest

from gpsd_lite import Settings
from gpsd_lite.config.table import KEYS
from gpsd_lite.formats.csv import COLUMNS
from gpsd_lite.gnss.fix import Reason, WarningReason
from tests.support import ROOT

RECORDINGS = ROOT / "benchmarks" / "recordings"
PAGES = [
    ROOT / "README.md",
    ROOT / "replay_logs" / "README.md",
    RECORDINGS / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them of headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each relative link."""
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / name).resolve() if name else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_resolves(page):
    broken = [
        (file, anchor) for file, anchor in links(page) if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert set(ROOT.glob("docs/*.md")) <= {file for file, _ in links(ROOT / "README.md")}


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("configuration.md", KEYS),
        ("python.md", [field.name for field in dataclasses.fields(Settings)]),
        ("troubleshooting.md", [*Reason, *WarningReason]),
        ("outputs.md", {key for place in COLUMNS.values() for key in place if isinstance(key, str)}),
    ],
    ids=["keys", "settings", "reasons", "fields"],
)
def test_a_reference_page_is_complete(page, names):
    named = set(re.findall(r"`(\w+)`", prose(ROOT / "docs" / page)))
    assert set(names) - named == set()


def test_the_columns_are_listed_in_order():
    assert " ".join(COLUMNS) in " ".join((ROOT / "docs" / "exports.md").read_text().split())


def test_the_list_of_recordings_has_just_the_files_of_its_cases():
    used = set()
    for path in RECORDINGS.glob("*/cases.toml"):
        for case in tomllib.loads(path.read_text()).values():
            names = [case[key] for key in ("log", "base", "track") if key in case]
            names += case.get("nav", []) + case.get("corrections", [])
            used |= {os.path.normpath(f"{path.parent.name}/{name}") for name in names}
    with (RECORDINGS / "files.csv").open() as file:
        assert sorted(row["file"] for row in csv.DictReader(file)) == sorted(used)
