"""`fixdesk tap`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fixdesk.cli import completion
from fixdesk.cli.options import (
    ANY_PATH,
    applicant_options,
    controls_option,
    dictionary_option,
    examples,
    json_option,
    language_option,
    report_option,
    set_option,
    timeout_option,
    venue_option,
)
from fixdesk.cli.output import warn
from fixdesk.errors import InputError

if TYPE_CHECKING:
    from fixdesk.address import Address
    from fixdesk.cert.run.state import Run
    from fixdesk.tls import TlsConfig

_NEED_CERTIFY = (
    *("names", "mandatory", "pairs", "timeout", "confirm_controls", "report"),
    *("software", "software_version", "firm"),
)


def _address(_ctx: click.Context, option: click.Parameter, text: str) -> Address:
    from fixdesk.address import Address

    is_own = option.name == "listen"
    if is_own and text.isascii() and text.isdigit() and len(text) < 6 and int(text) < 65536:
        return Address("127.0.0.1", int(text))
    try:
        return Address.parse(text)
    except ValueError:
        example = "9878, or 0.0.0.0:9878" if is_own else "fix.example.com:9878"
        raise click.BadParameter(f"write it as in {example}.") from None


@click.command(
    "tap",
    short_help="Stand between another program and its venue, and watch.",
    epilog=examples(
        "fixdesk tap --listen 9878 --to fix.example.com:443 --tls --log session.log",
        "fixdesk tap --listen 9878 --to uat.example.com:9878 --certify cqg QTS --report evidence",
    ),
)
@click.option(
    "--listen",
    required=True,
    callback=_address,
    metavar="PORT",
    help="On 127.0.0.1; 0 picks a free port. HOST:PORT lets other machines in.",
)
@click.option("--to", required=True, callback=_address, metavar="HOST:PORT", help="The venue.")
@click.option("--tls", is_flag=True, help="Speak TLS to the venue, and verify its certificate.")
@click.option("--ca-file", type=ANY_PATH, metavar="F", help="The venue's authority, in PEM.")
@click.option("--cert-file", type=ANY_PATH, metavar="F", help="A client certificate, in PEM.")
@click.option("--key-file", type=ANY_PATH, metavar="F", help="Its key, if that is apart.")
@click.option("--server-name", metavar="NAME", help="The name in the venue's certificate.")
@click.option("--log", type=ANY_PATH, metavar="F", help="Append the messages, masked.")
@venue_option
@dictionary_option
@click.option(
    "--certify",
    "profile",
    metavar="VENUE",
    help="Guide and judge the program on this venue's or profile's cases.",
    shell_complete=completion.profiles,
)
@click.argument("names", nargs=-1, metavar="[CASE]...", shell_complete=completion.cases)
@click.option("--mandatory", is_flag=True, help="Only the mandatory cases.")
@set_option
@timeout_option("Seconds to wait for each answer (10) and each of the venue's own steps (300).")
@controls_option
@report_option
@applicant_options
@language_option
@json_option
def command(
    listen: Address,
    to: Address,
    tls: bool,
    ca_file: Path | None,
    cert_file: Path | None,
    key_file: Path | None,
    server_name: str | None,
    log: Path | None,
    venue: str,
    dictionaries: tuple[Path, ...],
    profile: str | None,
    as_json: bool,
    **certifying: Any,
) -> int:
    """Pass another program's bytes to its venue and back, unchanged, and show what they say.

    On a terminal it opens a screen. Otherwise, or with --json, it prints. Secrets are masked.
    """
    from fixdesk.cli.printing.tap import Certifying, run_tap
    from fixdesk.logs.read.dialects import Dialects
    from fixdesk.tap.relay import Route
    from fixdesk.tls import TlsConfig

    if not tls and (ca_file or cert_file or key_file or server_name):
        raise click.UsageError("--ca-file, --cert-file, --key-file and --server-name need --tls.")
    if profile is None and any(certifying[name] for name in _NEED_CERTIFY):
        raise click.UsageError("Cases, --set, --report and the like need --certify VENUE.")
    if profile is not None and venue:
        raise click.UsageError("--certify names the venue already. Drop --venue.")
    route = Route(
        to, TlsConfig(server_name or to.host, ca_file, cert_file, key_file) if tls else None
    )
    if route.tls:
        _require_usable(route.tls)
    if profile is None:
        return run_tap(listen, route, Dialects(venue.lower(), dictionaries), log, as_json=as_json)
    wishes = [certifying.pop(name) for name in ("language", "report", "timeout")]
    run = _planned(profile, dictionaries, wishes[0], **certifying)
    dialects = Dialects.of(run.profile)
    return run_tap(listen, route, dialects, log, Certifying(run, *wishes), as_json=as_json)


def _require_usable(tls: TlsConfig) -> None:
    from fixdesk.tls import UnusableFile, client_context

    try:
        client_context(tls)
    except UnusableFile as error:
        text = str(error).replace(", which is relative to the profile", "")
        for key in ("ca_file", "cert_file", "key_file"):
            text = text.replace(f" {key}", f" --{key.replace('_', '-')}")
        raise InputError(f"{text}.") from None


def _planned(
    reference: str,
    dictionaries: tuple[Path, ...],
    language: str,
    *,
    names: tuple[str, ...],
    mandatory: bool,
    pairs: tuple[str, ...],
    confirm_controls: bool,
    software: str | None,
    software_version: str | None,
    firm: str | None,
) -> Run:
    from dataclasses import replace

    from fixdesk.cert.cases.case import mandatory_first
    from fixdesk.cert.cases.loading import warn_of
    from fixdesk.cert.judge.results import Outcome
    from fixdesk.cert.report.evidence import naming_applicant
    from fixdesk.cert.run.controls import unchecked_controls
    from fixdesk.cert.run.external_run import planned_run
    from fixdesk.cli.certify import load_for_certifying
    from fixdesk.fix.dictionary import Dictionary

    profile = load_for_certifying(reference, practice=False, offline=True)
    profile = naming_applicant(profile, firm=firm, software=software, version=software_version)
    # A venue's name stands for its practice profile, but the traffic goes where --to says.
    profile = replace(profile, practice=False)
    if dictionaries:
        profile.dictionary = Dictionary([*profile.dictionary.files, *dictionaries])
    run = planned_run(profile, names, pairs, language, mandatory=mandatory)
    warn_of(run.refused, warn)
    if not names:
        run.asked = [case.id for case in mandatory_first(run.asked_cases())]
    run.controls = unchecked_controls(Outcome.CONFIRMED) if confirm_controls else []
    return run
