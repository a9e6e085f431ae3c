from fixdesk.cli.output import table_lines


def table(*rows):
    return "".join(table_lines(("symbol", "position"), rows)).splitlines()


def test_columns_line_up_beside_wide_and_combining_characters():
    assert table(("日経平均", "5"), ("Vale\u0301", "-7"), ("XYZ", "≈1.5")) == [
        "symbol    position",
        "日経平均  5",
        "Vale\u0301      -7",
        "XYZ       ≈1.5",
    ]


def test_a_long_cell_is_whole_and_widens_no_other_row():
    long = "9" * 300
    assert table((long, "5"), ("XYZ", "7")) == ["symbol  position", f"{long}  5", "XYZ     7"]


def test_markup_and_control_characters_stay_text():
    assert table(("[b]:x:\n", "5"), ("XYZ", "\x1b[2J"))[1:] == [
        r"[b]:x:\n  5",
        r"XYZ       \x1b[2J",
    ]


def test_a_long_table_loses_no_row():
    rows = [(f"S{number}", str(number)) for number in range(12_345)]
    assert [tuple(line.split()) for line in table(*rows)[1:]] == rows
