"""The walk from an XML file to a fill, as its reader takes it."""

import shutil

from tests.project.examples import OWN_VENUE, ROOT, arguments_of, lines_in
from tests.support.strict_venue import StrictVenue

EXAMPLES = ROOT / "docs" / "examples"
LISTING = "146=2 55=7 9001=GOLD 969=0.1 55=8 9001=SILVER 969=0.005"


def test_the_guide_ends_in_a_fill_and_a_quote_with_no_reject(fixdesk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with StrictVenue(shutil.copy(EXAMPLES / "acme.xml", tmp_path), LISTING) as venue:
        venue.on["R"] = lambda ask: venue.send(f"35=S 131={ask[131]} 117=Q 55=7 132=2399 133=2401")
        settings = (EXAMPLES / "uat.cfg").read_text().replace("9878", str(venue.port))
        (tmp_path / "uat.cfg").write_text(settings)
        runs = [fixdesk(*arguments_of(x.text)) for x in lines_in("sh") if x.page == OWN_VENUE]
    assert [(run.code, run.err) for run in runs if run.code or "warning" in run.err] == []
    assert venue.rejects == []
    *_, layout, listed, dry, changed, filled, quoted, rehearsed = (run.out for run in runs)
    assert "OrderSource" in layout
    assert "SILVER  tick 0.005" in listed
    assert "55=7" in dry
    assert venue.expect("G").has("44=2400.1")
    assert "canceled" in changed
    assert "buy 1 GOLD mkt: filled" in filled
    assert "BidPx 2399, OfferPx 2401" in quoted
    assert "buy 1 XYZ mkt: filled" in rehearsed
