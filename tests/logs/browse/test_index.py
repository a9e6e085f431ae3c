import contextlib
import gzip
import os

import pytest

from fixdesk.errors import InputError
from fixdesk.fix.masking import Masker
from fixdesk.logs.browse.index import LogIndex
from fixdesk.logs.read.reader import Coverage, follow_logs, read_log
from tests.logs.samples import ORDER, conversation, message, write

MESSAGES = conversation("> A 554=hush-hush", *[ORDER, "< 0"] * 1500, "< 5 58=hush-hush")
CONTENT = b"".join(
    b"# part %d\n10:00:00 %b\n10:00:00 %b\n" % (n, raw[:70], raw[70:]) if n % 7 == 0 else raw
    for n, raw in enumerate(MESSAGES)
)


def indexed(index):
    while index.advance():
        pass
    return index


def facts(entry):
    return entry.raw, entry.line, entry.comment, entry.at


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda raw: raw.decode().encode("utf-16")])
def test_any_message_is_the_one_that_reading_in_order_gives(tmp_path, pack):
    path = write(tmp_path, pack(CONTENT))
    with contextlib.closing(indexed(LogIndex(path))) as index:
        backwards = [facts(index[number]) for number in reversed(range(len(index)))]
    assert backwards[::-1] == [facts(entry) for entry in read_log(path)]
    assert len(backwards) == len(MESSAGES)
    assert b"hush" not in backwards[0][0]


def test_the_first_screen_comes_before_the_rest_is_read(tmp_path):
    with contextlib.closing(LogIndex(write(tmp_path, CONTENT))) as index:
        assert index.advance(1)
        assert 50 < len(index) < len(MESSAGES)
        assert index[0].message.type == "A"
        assert 0 < index.progress < indexed(index).progress == 1


def test_a_growing_file_gives_a_message_once_it_is_whole(tmp_path):
    path = write(tmp_path, b"")
    with contextlib.closing(LogIndex(path, follow=True)) as index, path.open("ab", 0) as log:
        for raw in MESSAGES[1:4]:
            before = len(indexed(index))
            log.write(raw[:30])
            assert len(indexed(index)) == before
            log.write(raw[30:] + b"\n")
            assert indexed(index)[before].raw == raw
        assert not index.stale
        log.truncate(0)
        assert index.stale


def test_a_file_emptied_under_the_index_is_an_error(tmp_path):
    with contextlib.closing(indexed(LogIndex(write(tmp_path, CONTENT)))) as index:
        write(tmp_path, b"")
        with pytest.raises(InputError, match="changed while it was open"):
            index[2000]


def test_a_silent_pipe_does_not_block(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    writer = os.open(path, os.O_RDWR)
    with contextlib.closing(LogIndex(path)) as index:
        assert not index.advance()
        os.write(writer, MESSAGES[1])
        os.close(writer)
        while not index.finished:
            index.advance()
        assert index[0].raw == MESSAGES[1]


def test_following_goes_on_through_a_rotation(tmp_path):
    path = write(tmp_path, [message("35=B¦58=old")])

    def rotate(_seconds):
        path.rename(tmp_path / "session.log.1")
        write(tmp_path, [message("35=B¦58=new")])

    batches = follow_logs([(path, Coverage())], Masker(), rotate)
    assert [next(batches)[0].message.get(58) for _ in range(2)] == ["old", "new"]


def test_a_token_on_an_order_is_masked_where_a_later_message_quotes_it(tmp_path):
    lines = conversation("> D 11=A1 9400=made-up-token", "< j 58=Bad_token_made-up-token")
    index = LogIndex(write(tmp_path, lines), masker=Masker(tags=[9400]))
    with contextlib.closing(indexed(index)):
        assert index[1].message.get(58) == "Bad token ***"
