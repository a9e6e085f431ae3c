"""The commands with their examples, and `fixdesk --help`. It imports nothing, to start at once."""

# Each is the module `fixdesk.cli.NAME`: a summary, then examples for its own --help.
COMMANDS = {
    "desk": (
        "Open the full-screen desk. The word may be left out.",
        "fixdesk cqg --practice",
        "fixdesk uat",
    ),
    "send": (
        "Log on, run order lines, and log out.",
        'fixdesk send fix44 --practice "buy 5 XYZ mkt as A" "wait A filled"',
        "fixdesk send uat --file morning.txt --json",
    ),
    "orders": (
        "Print orders, fills and positions from the journal.",
        "fixdesk orders uat",
        "fixdesk orders uat --all --csv",
    ),
    "certify": (
        "Take a venue's certification cases, guided or unattended.",
        "fixdesk certify cqg --practice",
        "fixdesk certify uat QTS --auto --set FUTURES3=F.US.EPH27 --report evidence",
        "fixdesk certify cqg --from-log router.log",
    ),
    "log": (
        "Read anyone's FIX log.",
        "fixdesk log router.log --summary",
        "fixdesk log router.log --where 35=8 --order ORD-17",
    ),
    "doctor": (
        "Say why a connection does not come up.",
        "fixdesk doctor uat",
        "fixdesk doctor uat --no-logon --json",
    ),
    "exchange": (
        "Run the practice exchange on its own.",
        "fixdesk exchange fix44 --port 9878 --fault drop",
        "fixdesk exchange cqg --certify QTS ICEBERG",
    ),
    "profile": (
        "List, make, check and import profiles.",
        "fixdesk profile new uat --venue cqg",
        "fixdesk profile import client.cfg",
    ),
}

HELP_OPTIONS = ("-h", "--help")
OPTIONS = {
    "--completion": ("SHELL", "Print the tab completion script for bash, zsh or fish."),
    "--version": ("", "Show the version."),
    "--help": ("", "Show this page. Each command has its own."),
}


def overview() -> str:
    commands = [f"  {name:<10}{summary}" for name, (summary, *_) in COMMANDS.items()]
    options = [f"  {f'{name} {value}':<20}{does}" for name, (value, does) in OPTIONS.items()]
    return "\n".join(
        [
            "Usage: fixdesk [PROFILE] [--practice]",
            "       fixdesk COMMAND ...",
            "",
            "  A terminal FIX client. With no account anywhere, try: fixdesk cqg --practice",
            *("", "Commands:", *commands),
            *("", "Options:", *options),
        ]
    )
