import json
import os
import re
import subprocess
import sys
from pathlib import Path

import fixdesk

ROOT = Path(__file__).parents[2]

PROBE = """
import json

import fixdesk
from fixdesk.venue import catalog

venues = {}
for name in catalog.venue_names():
    catalog.load_venue(name)
    venues[name] = str(catalog.venue_folder(name))
print(json.dumps({"package": fixdesk.__file__, "venues": venues}))
"""


def python(*arguments: str | Path, **options) -> str:
    result = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def files_under(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def test_the_wheel_works_from_another_folder_with_its_venues(tmp_path):
    dist, site, elsewhere = (tmp_path.resolve() / name for name in ("dist", "site", "elsewhere"))
    elsewhere.mkdir()
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", dist, ROOT, cwd=elsewhere)
    [wheel] = dist.glob("*.whl")
    python("-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel)

    environment = {**os.environ, "PYTHONPATH": str(site)}
    found = json.loads(python("-c", PROBE, cwd=elsewhere, env=environment))

    profiles = site / "fixdesk" / "profiles"
    names = [path.parent.name for path in (ROOT / "profiles").glob("*/venue.toml")]
    assert "cqg" in names
    assert found["package"] == str(site / "fixdesk" / "__init__.py")
    assert found["venues"] == {name: str(profiles / name) for name in names}
    assert files_under(profiles) == files_under(ROOT / "profiles")
    assert (site / "bin" / "fixdesk").is_file()
    sheets = {path for path in files_under(ROOT / "tui") if path.suffix == ".tcss"}
    assert Path("fixdesk/ui/desk.tcss") in sheets
    assert sheets <= files_under(site)


def test_unreleased_changes_do_not_go_by_a_released_version():
    """pip leaves an installed copy alone if the new one has the same version."""
    headings = re.findall(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)
    assert (".dev" in fixdesk.__version__) == (headings[0] == "Unreleased")
