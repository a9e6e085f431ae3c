"""Files as editors save them."""

import pytest

from fixdesk.errors import InputError
from fixdesk.tomlfile import decode_file

TEXTS = [
    "halt\n",
    "# é\nbuy 1 XYZ @ 5\n",
    "buy 1\xa0000 XYZ @ 5\n",
    "buy 1 ÉÀÇ @ 5\n",
    "raw 35=D\x0111=é\x0155=X\x0154=1\x0138=10\x01\n",
    'password = "±§¶€"\n',
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_short_file_is_read_as_it_was_written(encoding):
    for text in TEXTS:
        assert decode_file(text.replace("\n", "\r\n").encode(encoding), "a.txt") == text


def test_what_is_utf8_is_never_read_as_windows_1252():
    text = "buy 1 XYZ @ \N{MINUS SIGN}5\n"
    assert decode_file(text.encode(), "a.txt") == text
    assert decode_file(b"", "a.txt") == ""


def test_a_file_that_is_no_text_is_refused():
    with pytest.raises(InputError, match=r"a\.txt: not text in UTF-8"):
        decode_file(b"buy 1 XYZ @ 5 \x81", "a.txt")
