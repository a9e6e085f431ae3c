"""Another program takes its cases at a venue, through the tap."""

import json

from tests.support.tap import Program, order, tap_command

STOP = "1=7 55=F.US.X 54=1 38=1 40=3 99=51 18=q 20004=100"
ICEBERG = "1=7 55=F.US.Y 54=1 38=100 40=2 44=49 18=i 210=10"


def as_cqg(venue):
    """It fills each order at once, in the pieces that its script has."""

    def trade(request):
        shown = f"20=0 210={request[210]}" if request[210] else "20=0"
        size, price = int(request[38]), request[44] or 51
        venue.report(request, f"{shown} 150=0 39=0 14=0 151={size} 6=0")
        if first := size // 10:
            venue.report(
                request, f"{shown} 150=1 39=1 32={first} 31={price} 14={first} 151=90 6=49"
            )
        last = f"32={size - first} 31={price} 14={size} 151=0 6={price}"
        venue.report(request, f"{shown} 150=2 39=2 {last}")

    venue.on["D"] = trade


def test_a_program_that_runs_ahead_passes_and_the_tap_ends_when_it_leaves(venue, tmp_path):
    as_cqg(venue)
    arguments = ["--certify", "cqg", "QTS", "ICEBERG", "--report", tmp_path, "--software=Router"]
    with tap_command(venue.port, *arguments) as tap:
        with Program(tap.port, version="FIX.4.2") as program:
            program.log_on()
            program.send(order("Q", STOP))
            program.send(order("I", ICEBERG))
            program.read("14=100")
            program.ask("35=5", "35=5")
        assert tap.wait(60) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["summary"], report["practice"]) == ("2 of 2 passed", False)
    assert (report["software"], report["judged"][:15]) == ("Router", "another program")
    assert "QTS, step 1 of 2: Buy 1" in tap.out and "why: This stop waits" in tap.out


def test_a_wrong_order_reaches_the_venue_fails_its_case_and_can_be_retried(venue):
    as_cqg(venue)

    def said(words):
        while words not in (line := tap.stderr.readline().decode()):
            assert line, f"never said {words}"

    with tap_command(venue.port, "--certify", "cqg", "QTS", "--json") as tap:
        with Program(tap.port, version="FIX.4.2") as program:
            program.log_on()
            program.ask(order("Q1", STOP.replace(" 18=q", "")), "39=2")
            said("ExecInst (18) was nothing")
            said("No case is left")
            tap.stdin.write(b"retry\n")
            said("QTS, step 1")
            program.ask(order("Q2", STOP), "39=2")
        assert tap.wait(60) == 0
    report = json.loads(tap.out)
    (case,) = report["cases"]
    assert [case["earlier_attempts"][0]["result"], case["result"]] == ["fail", "pass"]


def test_set_gives_the_instruction_again_with_the_new_instrument(venue):
    def said(words):
        while words not in (line := tap.stderr.readline().decode()):
            assert line, f"never said {words}"
        return line

    with (
        tap_command(venue.port, "--certify", "cqg", "FILL", "--json") as tap,
        Program(tap.port, version="FIX.4.2") as program,
    ):
        program.log_on()
        assert "Buy 1 FUTURES1" in said("FILL, step 1")
        tap.stdin.write(b"set\nset FUTURES1=F.US.X\n")
        assert "say what to set" in said("error")
        assert "Buy 1 F.US.X" in said("FILL, step 1")
